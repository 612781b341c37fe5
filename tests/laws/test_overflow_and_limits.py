"""Laws that are plain on paper, but overflow, divide 0 by 0 or run an amount down to nothing."""

import json

import numpy as np
import pytest
from combinations.own_laws import course_by_scipy
from helpers import ROOT, plaque

from plaque import SolverWarning, simulate, steady

POINT = {"sigma_L": 2.5, "sigma_H": 1, "J": 6}
TIMES = [0.5, 2, 8]


def solved(command, name):
    return json.loads(plaque(command, ROOT / f"tests/faults/{name}.toml", "--json").stdout)


@pytest.mark.parametrize(("name", "L"), [("logistic", 599.868162), ("guarded-branch", 1.95305259)])
def test_steady_states_that_were_refused(name, L):
    assert [each["L"] for each in solved("steady", name)["equilibria"]] == [pytest.approx(L, 1e-8)]


@pytest.mark.parametrize(
    ("name", "amount", "expected"),
    [
        ("logistic", "L", [512.100619]),
        ("empty-start", "L", [0.846033034, 2.69033385]),
        ("runs-out", "A", [1.43369067, 0]),
        ("ends-at-zero", "A", [10, 0]),
    ],
)
def test_courses_that_were_refused(name, amount, expected):
    np.testing.assert_allclose(solved("simulate", name)[amount], expected, rtol=1e-6, atol=1e-8)


@pytest.mark.parametrize("logistic", ["1 / (1 + exp(-X))", "exp(X) / (1 + exp(X))"])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_logistic_is_its_tanh_in_laws_derivatives_factors_and_results(logistic, sign):
    found = []
    for switch in (logistic, "(1 + tanh(X / 2)) / 2"):
        of_lipid, of_time = (switch.replace("X", f"({sign} * 2000 * ({x} - 1))") for x in "Lt")
        laws = {"rates": {"death": f"1 + {of_lipid}"}, **POINT}
        at_rest = steady(fields=["L", "dL_dsigma_L"], **laws)
        treatments = [{"factors": {"sigma_H": f"1 + {of_time}"}}]
        derived = {"A": f"area({of_time})", "now": of_lipid}
        course = simulate(TIMES, treatments=treatments, derived=derived, **laws)
        found.append(
            [at_rest["L"], at_rest["dL_dsigma_L"], course["A"], *course["L"], *course["now"]]
        )
    np.testing.assert_allclose(*found, rtol=1e-5, atol=1e-9, equal_nan=False)


@pytest.mark.parametrize(
    ("rates", "equations"),
    [
        ({"death": "1 + (A_M - M) / (29 * (M + E))"}, {}),
        ({"uptake": "L * (1 - a) * (M + E) / (A_M + E)"}, {}),
        ({"recruitment": "L / (L + H + E)"}, {}),
        ({"recruitment": "hill(L, H + E, 2)"}, {}),
        ({"offloading": "H * a * H / (L + H + E)"}, {}),
        ({"death": "1 + C"}, {"C": "A_M / (A_M + L + E) - C"}),
    ],
)
def test_zero_over_zero_at_the_start_alone(rates, equations):
    def laws(guard):
        return (
            {k: text.replace(" + E", guard) for k, text in own.items()}
            for own in (rates, equations)
        )

    found = simulate(TIMES, **dict(zip(["rates", "equations"], laws(""), strict=True)), **POINT)
    for name, values in course_by_scipy(*laws(" + 1e-13"), POINT, TIMES).items():
        np.testing.assert_allclose(found[name], values, rtol=1e-5)


def test_an_amount_may_reach_zero_as_its_drain_ends_but_not_pass_it():
    laws = {"equations": {"A": "-drain"}, "constants": {"drain": 2}, **POINT}
    start = {"M": 1, "A_M": 2, "L": 1, "H": 1, "A": 20}
    treatments = [{"t_start": 10, "factors": {"drain": 0}}]
    found = simulate([5, 12], start=start, treatments=treatments, **laws)
    np.testing.assert_allclose(found["A"], [10, 0], atol=1e-8)
    with pytest.warns(SolverWarning, match="A turns negative"):
        assert simulate([10, 10.001], start=start, **laws)["status"] == 3


@pytest.mark.parametrize(
    ("rates", "equations", "said"),
    [
        (
            {"death": "1 + sqrt(1.5 - T)"},
            {},
            r"death is not finite in class 0 at t = 1.5, where `sqrt\(1.5 - T\)`",
        ),
        ({"death": "1 + T + 1 / a"}, {}, "death is not finite in class 0 at t = 0, where `1 / a`"),
        ({}, {"C": "1 + (1.5 - T)^0.5"}, r"C is not finite at t = 1.5, where `\(1.5 - T\)\^0.5`"),
        ({}, {"C": "-ln(T)"}, r"C is not finite at t = 0, where `ln\(T\)`"),
    ],
)
def test_what_is_truly_not_finite_is_named_with_its_time(rates, equations, said):
    with pytest.warns(SolverWarning, match=said):
        assert (
            simulate(TIMES, rates=rates, equations=equations | {"T": "1"}, **POINT)["status"] == 4
        )
