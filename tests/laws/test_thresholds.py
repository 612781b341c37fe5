"""Rates and factors that leave 0 at a threshold, or whose formulas lose their digits close to 0."""

import json

import numpy as np
import pytest
from combinations.own_laws import course_by_scipy
from helpers import ROOT, plaque

from plaque import simulate

POINT = {"sigma_L": 2.5, "sigma_H": 1, "J": 6}
TIMES = [0.5, 2, 8]
SWITCHES = ["max(0, X - 1)", "(1 + tanh((X - 1) / 0.03))", "(1 - exp(-(X / 2)^4))"]


@pytest.mark.parametrize(
    ("name", "lipid"),
    [("threshold-in-time", [1.72460346, 2.00096148, 2.78870365]), ("smooth-switch", [1.00824707])],
)
def test_recruitment_that_starts_at_a_switch(name, lipid):
    course = json.loads(plaque("simulate", ROOT / f"tests/faults/{name}.toml", "--json").stdout)
    np.testing.assert_allclose(course["L"], lipid, rtol=1e-5)


def assert_follows(found, expected, tolerance):
    assert found["status"] == 1
    for name, values in expected.items():
        np.testing.assert_allclose(found[name], values, atol=10 * tolerance * max(values), rtol=0)


@pytest.mark.parametrize("tolerance", [1e-3, 1e-8])
@pytest.mark.parametrize("switch", SWITCHES)
@pytest.mark.parametrize(
    ("rates", "equations"),
    [
        ({"recruitment": "S / (1 + L)"}, {}),
        ({"uptake": "S * (1 - a)"}, {}),
        ({"death": "S"}, {"C": "released - C"}),
        ({}, {"H": "sigma_H * S - offloaded - delta_H * H"}),
        ({"recruitment": "C"}, {"B": "S - B", "C": "B - C"}),
        ({"recruitment": "S + hill(C, 1, 2.5)"}, {"C": "A_M - M - C"}),
    ],
)
def test_a_switch_in_any_law(rates, equations, switch, tolerance):
    rates, equations = (
        {key: text.replace("S", switch.replace("X", "L")) for key, text in laws.items()}
        for laws in (rates, equations)
    )
    found = simulate(TIMES, rates=rates, equations=equations, tolerance=tolerance, **POINT)
    assert_follows(found, course_by_scipy(rates, equations, POINT, TIMES), tolerance)


@pytest.mark.parametrize("rate", ["sigma_L", "sigma_H", "k_H"])
@pytest.mark.parametrize("switch", SWITCHES)
def test_a_switch_in_a_factor(rate, switch):
    found = simulate(TIMES, treatments=[{"factors": {rate: switch.replace("X", "t")}}], **POINT)
    laws = {
        "sigma_L": ({}, {"L": "sigma_L * S + released - taken_up - delta_L * L"}),
        "sigma_H": ({}, {"H": "sigma_H * S - offloaded - delta_H * H"}),
        "k_H": ({"offloading": "S * H * a"}, {}),
    }[rate]
    rates, equations = ({k: text.replace("S", switch) for k, text in own.items()} for own in laws)
    expected = course_by_scipy(rates, equations | {"X": "1"}, POINT, TIMES)
    del expected["X"]
    assert_follows(found, expected, 1e-6)


@pytest.mark.parametrize(
    "rates",
    [
        {"emigration": "gamma + 50 * (a > 0.5) * (a < 0.52)"},
        {"proliferation": "3 * (a > 0.4) * (a < 0.5) / (1 + M)"},
        {"death": "1 + 9 * hill(a, L / (1 + L), 20)"},
    ],
)
def test_the_fields_are_right_although_their_steps_do_not_follow_a_narrow_front(rates):
    point = {"sigma_L": np.array([2, 10]), "sigma_H": 0.1, "J": 600, "rates": rates}
    times = [0.2, 0.5, 1, 2]
    found = simulate(times, **point)
    m = simulate(times, **point, distribution=True, tolerance=1e-8)["m_j"]
    cells, load = m.sum(axis=-1), m @ np.linspace(0, 1, 601)
    for name, expected in [("M", cells), ("A_M", cells + 29 * load)]:
        assert (abs(found[name] - expected) < 1e-5 * expected.max(axis=-1, keepdims=True)).all()
    # The tail ends well above the subnormal numbers, which are very slow on some CPUs.
    assert (m == 0).any() and m[m > 0].min() > 1e-260
