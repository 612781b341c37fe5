"""`sum(x)` and `mu` in a user's laws."""

import json

import numpy as np
import pytest
import roadrunner
from helpers import ROOT, info, load, sweep
from interfaces.test_sbml import exported

from laws.test_laws import POINT, amounts_of, assert_follows, laws_of, text_of
from plaque import SolverWarning, simulate, steady

CASES = json.loads((ROOT / "crates/core/tests/reference/sums.json").read_text())
each_case = pytest.mark.parametrize("case", CASES, ids=[case["name"] for case in CASES])
FIELDS = ["M", "A_M", "L", "H"]
# Laws with sums, and the same without any.
TWINS = {
    "cells": ("proliferation", "2 * (1 - a) / (1 + sum(1))", "2 * (1 - a) / (1 + M)"),
    "lipid": ("death", "1 + a * sum(1 + 29 * a) / 9", "1 + a * A_M / 9"),
    "signed": ("death", "2 + tanh(9 * sum(a - 0.45))", "2 + tanh(9 * M * (mu - 0.45))"),
    "of amounts": ("emigration", "gamma * sum(L * a / M + H)", "gamma * (L * mu + H * M)"),
    "of mu": ("recruitment", "L / (1 + L + sum(j * mu))", "L / (1 + L + J * M * mu^2)"),
    "mean": ("death", "1 + hill(mu, 0.4, 2.5)", "1 + hill(sum(a) / M, 0.4, 2.5)"),
    "flows": (
        "L",
        "sigma_L + sum(death * (1 + 29 * a)) - 29 * sum(uptake) - delta_L * L",
        "sigma_L + released - taken_up - delta_L * L",
    ),
    "efflux": ("H", "sigma_H - 29 * sum(offloading) - H", "sigma_H - offloaded - H"),
}


def given(key, text):
    return {"equations" if key in FIELDS else "rates": {key: text}}


@each_case
def test_a_sweep_and_python_match_the_table(case):
    dynamics = {"times": case["times"], "tolerance": 1e-10}
    sweep(text_of(case, dynamics=dynamics))
    assert info("s.h5")["format_version"] == 5
    options, names = laws_of(case) | case["parameters"], amounts_of(case)
    for found in (load(), steady(**options)):
        for name in names:
            assert found[name] == pytest.approx(case["reached"][name], rel=1e-9), name
    for found in (load(group="dynamics"), simulate(**dynamics, **options)):
        assert_follows(found, case["from_empty"], names, 3e-9)


@each_case
def test_sbml_gives_the_same_course(case):
    runner = roadrunner.RoadRunner(exported(text_of(case)))
    runner.integrator.relative_tolerance = 1e-10
    runner.selections = names = amounts_of(case)
    course = np.asarray(runner.simulate(times=[0, *case["times"]]))[1:].T
    assert_follows(dict(zip(names, course, strict=True)), case["from_empty"], names, 1e-6)


@pytest.mark.parametrize("twin", TWINS)
def test_a_sum_that_the_fields_can_state(twin):
    key, *texts = TWINS[twin]
    points = {"sigma_L": np.geomspace(0.2, 9, 19), "sigma_H": 1, "J": 9}
    fields = [*FIELDS, "a_c", "stable", "relaxation_time", "dL_dsigma_H", "dmu_dgamma"]
    found, expected = (steady(**points, **given(key, text), fields=fields) for text in texts)
    assert (found["status"] == 1).all()
    for name in expected:
        np.testing.assert_allclose(found[name], expected[name], rtol=1e-8, err_msg=name)
    found, expected = (simulate([0.1, 2, 30], **points, **given(key, text)) for text in texts)
    assert_follows(found, expected, FIELDS, 1e-5)


def test_a_drug_within_a_sum_that_a_rate_reads():
    drug = {"half_life": 0.5, "absorption_half_life": 0.2, "every": 1}
    options = POINT | {"J": 9, "drugs": {"d": drug}, "start": "steady", "tolerance": 1e-10}
    found, expected = (
        simulate([0.4, 2.5], **options, rates={"death": f"1 + 9 * {text}"})
        for text in ("sum(d * a)", "d * M * mu")
    )
    assert_follows(found, expected, FIELDS, 1e-9)


def test_derivatives_by_a_name_within_a_sum():
    laws = {"rates": {"death": "1 + C + sum(exp(-s * a))"}, "equations": {"C": "sum(a^s) - C"}}
    names = ["L", "mu", "C"]
    fields = [*names, *(f"d{name}_ds" for name in names)]
    found = steady(**POINT, **laws, constants={"s": [2 - 1e-5, 2, 2 + 1e-5]}, fields=fields)
    for name in names:
        slope = (found[name][2] - found[name][0]) / 2e-5
        assert found[f"d{name}_ds"][1] == pytest.approx(slope, rel=1e-7)


@pytest.mark.parametrize("classes", [100, 600])
def test_a_sum_over_a_tail_that_is_empty_at_first(classes):
    options = laws_of(CASES[0]) | POINT | {"J": classes}
    course = simulate([1, 4, 30, 3000], **options)
    fine = simulate([1, 4, 30, 3000], **options, tolerance=1e-9)
    assert_follows(course, fine, [*FIELDS, "C"], 1e-5)
    assert steady(**options)["C"] == pytest.approx(fine["C"][-1], rel=1e-7)


def test_a_switch_by_foam_cells_has_the_equilibria_of_its_own_amount():
    points = {"sigma_L": np.linspace(0.3, 9, 60), "sigma_H": 1, "J": 20, "branch": "all"}
    rate = "gamma * 6 * (1 - hill({}, 0.1, 4))"
    found = steady(**points, rates={"emigration": rate.format("sum(a > 0.6)")})
    laws = {"rates": {"emigration": rate.format("C")}, "equations": {"C": "sum(a > 0.6) - C"}}
    expected = steady(**points, **laws)
    assert {1, 3} <= set(found["n_equilibria"])
    np.testing.assert_allclose(found["L"], expected["L"], rtol=1e-9)


@pytest.mark.parametrize("key", ["death", "H"])
def test_a_cell_that_adds_no_number_is_named(key):
    with pytest.warns(SolverWarning, match=r"class 0.*`1 / a` has no finite value"):
        assert simulate([1], **POINT, **given(key, "sigma_H + sum(1 / a)"))["status"] == 4
    with pytest.warns(SolverWarning, match="`1 / a` has no finite value"):
        assert steady(**POINT, **given(key, "sigma_H + sum(1 / a)"))["status"] == 4


@pytest.mark.parametrize(
    ("key", "text", "cause"),
    [
        ("L", "sum(a * sum(a))", "cannot stand within another"),
        ("L", "sum(released)", "cannot stand within another"),
        ("L", "sum(a, 2)", "sum takes one value"),
        ("L", "sum(recruitment)", "whole lesion"),
        ("L", "sum(a > mu)", "may not round or compare"),
        ("L", "1 - (sum(a) > 1)", "may not round or compare"),
        ("L", "sum(t)", "the time t"),
        ("L", "sum(death) - death", "outside one too"),
        ("L", "a", "as in sum(a)"),
        ("L", "+".join(f"sum(a^{n})" for n in range(2, 19)), "more than 16 different sums"),
        ("death", "sum(emigration)", "cannot hold the rate"),
        ("death", "+".join(f"sum(a^{n} - 0.5)" for n in range(2, 7)), "counts twice"),
    ],
)
def test_a_bad_sum_is_refused_with_its_cause(key, text, cause):
    assert cause in sweep(text_of({"parameters": POINT} | given(key, text)), code=2).stderr
    with pytest.raises(ValueError) as refusal:
        steady(**POINT, **given(key, text))
    assert cause in str(refusal.value)


def test_names_that_earlier_releases_left_free_keep_their_meaning():
    expected = steady(**POINT, rates={"death": "1 + 0.5 * a"})["L"]
    for name in ("mu", "sum", "death"):
        found = steady(**POINT, rates={"death": f"1 + {name} * a"}, constants={name: 0.5})
        assert found["L"] == expected
