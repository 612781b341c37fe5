"""A user's laws in files, commands and Python, against the reference table and other solvers."""

import json
from io import StringIO

import libsbml
import numpy as np
import pytest
import roadrunner
from combinations.own_laws import terms
from combinations.sweeps import DEFAULTS, Sweep
from helpers import ROOT, datasets, exact_csv, held_sweep, load, plaque, sweep, write
from runs.test_shards import shards
from scipy.integrate import solve_ivp
from studies.test_regimens import by_copasi

from plaque import simulate, steady

CASES = json.loads((ROOT / "crates/core/tests/reference/laws.json").read_text())
NAMED = {case["name"]: case for case in CASES}
each_case = pytest.mark.parametrize("case", CASES, ids=NAMED)
POOL = NAMED["apoptotic pool"]
POINT = {"sigma_L": 2.5, "sigma_H": 1}


def laws_of(case):
    return {key: case.get(key, {}) for key in ("rates", "equations", "constants")}


def text_of(case, **changes):
    return Sweep(**{"parameters": case["parameters"]} | laws_of(case) | changes).text()


def amounts_of(case):
    return list(dict.fromkeys(["M", "A_M", "L", "H", *case.get("equations", {})]))


def assert_follows(found, expected, names, share):
    for name in names:
        peak = np.max(expected[name], axis=-1, keepdims=True)
        assert (abs(np.asarray(found[name]) - expected[name]) <= share * peak).all(), name


@each_case
def test_a_sweep_and_python_match_the_table(case):
    output = {"distribution": True}
    sweep(text_of(case, branch="all", dynamics={"times": case["times"]}, output=output))
    given = laws_of(case) | case["parameters"] | output
    count, names = len(case["equilibria"]), [*amounts_of(case), "m_j"]
    for found in (load(), steady(branch="all", **given)):
        assert found["n_equilibria"] == count
        for name in [*names, "mu", "f", "stable"]:
            expected = np.array([each[name] for each in case["equilibria"]], dtype=float)
            np.testing.assert_allclose(found[name][:count], expected, rtol=1e-10, atol=1e-12)
    for found in (load(group="dynamics"), simulate(case["times"], **given)):
        assert_follows(found, case["from_empty"], names, 1e-5)


@each_case
def test_one_point_matches_the_table(case):
    path = write(text_of(case, dynamics={"times": case["times"]}))
    listed = json.loads(plaque("steady", path, "--json").stdout)["equilibria"]
    for found, expected in zip(listed, case["equilibria"], strict=True):
        for name in [*amounts_of(case), "stable"]:
            assert found[name] == pytest.approx(expected[name], rel=1e-10)
    course = json.loads(plaque("simulate", path, "--json").stdout)
    assert_follows(course, case["from_empty"], amounts_of(case), 1e-5)


@each_case
def test_sbml_gives_the_same_course_in_other_solvers(case):
    text = plaque("sbml", write(text_of(case))).stdout
    document = libsbml.readSBMLFromString(text)
    document.checkConsistency()
    assert document.getNumErrors() == 0, document.getErrorLog().toString()
    runner, names = roadrunner.RoadRunner(text), amounts_of(case)
    runner.integrator.relative_tolerance = 1e-10
    runner.selections = [*names, *(f"m_{j}" for j in range(25))]
    theirs = np.asarray(runner.simulate(times=[0, *case["times"]]))[1:]
    found = dict(zip(names, theirs.T, strict=False), m_j=theirs[:, len(names) :])
    assert_follows(found, case["from_empty"], [*names, "m_j"], 1e-6)
    assert_follows(by_copasi(text, case["times"]), case["from_empty"], names, 1e-6)


@pytest.mark.parametrize("top", [1, 2, 3, 4, 5, 100, 30001])
def test_constant_proliferation_leaves_the_four_equations_closed(top):
    def slope(_, y):
        M, A, L, H = y
        gained, eaten, offloaded = L / (1 + L) + 0.9 * M, L * (30 * M - A), H * (A - M)
        return [
            gained - 1.25 * M,
            gained + eaten - offloaded - 1.25 * A,
            2.5 + A - eaten - 0.01 * L,
            1 - offloaded - 0.01 * H,
        ]

    expected = solve_ivp(slope, [0, 3e3], [0] * 4, "LSODA", [0.2, 3, 3e3], rtol=1e-12, atol=1e-14).y
    given = POINT | {"J": top, "rates": {"proliferation": 0.9}}
    times = [0.2, 3] if top < 1000 else [0.2]
    rest, course = steady(**given), simulate(times, **given)
    for name, values in zip(["M", "A_M", "L", "H"], expected, strict=True):
        assert rest[name] == pytest.approx(values[-1], rel=1e-9)
        np.testing.assert_allclose(course[name], values[: len(times)], rtol=1e-5)


def test_a_treatment_from_a_given_start_matches_scipy():
    rates, equations = POOL["rates"] | {"proliferation": "a / (1 + M)"}, POOL["equations"]
    values = DEFAULTS | POOL["parameters"] | POOL["constants"]
    start, dose = {"M": 0.5, "A_M": 0.5, "L": 2, "H": 1, "P": 3}, {"k_L": 0.1, "sigma_H": 4}

    def slope(_, y, values):
        amounts = dict(zip("LHP", y, strict=False))
        gains, losses, slopes, _ = terms(rates, equations, values | amounts, y[3:])
        return [*slopes.values(), *(gains - losses)]

    states = [np.array([2, 1, 3, 0.5] + [0] * 24)]
    for span, factors in [((0, 1), {}), ((1, 2), dose), ((2, 4), {})]:
        now = values | {name: values[name] * factor for name, factor in factors.items()}
        done = solve_ivp(slope, span, states[-1], "LSODA", args=(now,), rtol=1e-11, atol=1e-13)
        states.append(done.y[:, -1])
    states = np.array(states)
    found = simulate(
        [0, 1, 2, 4],
        **laws_of(POOL) | POOL["parameters"] | {"rates": rates},
        start=start,
        treatments=[{"t_start": 1, "t_stop": 2, "factors": dose}],
        distribution=True,
    )
    expected = dict(zip("LHP", states.T, strict=False), m_j=states[:, 3:])
    assert_follows(found, expected, expected, 1e-5)


@pytest.mark.parametrize("by", ["k_E", "rho", "kappa"])
def test_derivatives_match_differences(by):
    rates = POOL["rates"] | {"proliferation": "rho * (1 - a) / (1 + M)"}
    values = {"k_E": 2, "nu": 1, "rho": 1.5, "kappa": 30}
    values[by] = values[by] + np.array([-1e-5, 0, 1e-5])
    names = ["M", "L", "P", "mu", "f", "a_c", "p"]
    found = steady(
        **POINT,
        kappa=values.pop("kappa"),
        rates=rates,
        equations=POOL["equations"],
        constants=values,
        fields=[*names, *(f"d{name}_d{by}" for name in names)],
    )
    for name in names:
        difference = (found[name][2] - found[name][0]) / 2e-5
        assert found[f"d{name}_d{by}"][1] == pytest.approx(difference, rel=1e-5, abs=1e-8)


def test_a_derivative_by_a_name_follows_it_through_formulas():
    text = '[parameters]\nsigma_L = "x^2"\nsigma_H = "x / 2"\n[axes]\nx = [1.5, 2]\n'
    sweep(text + '[output]\nfields = ["dL_dx", "dL_dsigma_L", "dL_dsigma_H"]')
    found = load()
    expected = 2 * found.x * found.dL_dsigma_L + found.dL_dsigma_H / 2
    np.testing.assert_allclose(found.dL_dx, expected, rtol=1e-12)


def test_the_front_is_where_the_drift_turns():
    rates = {"uptake": "L * (1 - a^2)", "offloading": "H * a^2", "proliferation": "a / 2"}
    found = steady(**POINT, rates=rates)
    front = np.sqrt(found["L"] / (found["L"] + found["H"]))
    assert found["a_c"] == pytest.approx(front, rel=1e-12)
    pull = 2 * front * (found["L"] + found["H"])
    assert found["p"] == pytest.approx((1.25 + front / 2) / pull - 1, rel=1e-12)
    endless = steady(sigma_L=6, sigma_H=0, rates={"uptake": "k_L * L"})
    assert endless["a_c"] == 1 and np.isnan(endless["p"]) and endless["status"] == 1


def test_the_example_spells_out_the_defaults():
    text = plaque("example", "model").stdout
    sweep(text, name="own")
    sweep(text[text.rindex("[axes]") :])
    own, plain = load("own.h5"), load()
    for name in own.data_vars:
        np.testing.assert_allclose(own[name], plain[name], rtol=1e-9, atol=1e-12)


def test_names_are_columns_and_the_result_reproduces_itself():
    write("patient,nu,sigma_L\nA,1,2.5\nB,3,1\n", "points.csv")
    table = {"table": {"nu": []}, "axes": {"k_E": [2, 5]}, "constants": {}}
    sweep(text_of(POOL, parameters={"sigma_H": 1, "J": 24}, **table))
    found = load()
    assert found.P[0, 0] == pytest.approx(POOL["equilibria"][0]["P"], rel=1e-10)
    assert found.format_version == 4 and POOL["equations"]["P"] in found.sweep
    sweep(found.sweep, name="again")
    assert datasets("again.h5") == datasets("s.h5")
    exported = exact_csv(
        StringIO(
            plaque("export", "s.h5", "--field=P").stdout.replace(",A", ",1").replace(",B", ",2")
        )
    )
    np.testing.assert_array_equal(exported.P, found.P.values.ravel())


def test_level_curves_and_folds_are_solved_again():
    case = NAMED["three equilibria"]
    axes = {"sigma_L": np.linspace(0.05, 2, 14).round(3).tolist(), "sigma_H": [0.8, 1, 1.2]}
    sweep(text_of(case, parameters={"J": 24}, axes=axes, branch="high"))

    def solve(curve, shift=0):
        influxes = {"sigma_L": curve.sigma_L.values + shift, "sigma_H": curve.sigma_H.values}
        return steady(**influxes, J=24, rates=case["rates"], branch="high")

    level = exact_csv(StringIO(plaque("contour", "s.h5", "--field=mu", "--level=0.98").stdout))
    assert len(level) >= 3
    np.testing.assert_allclose(solve(level)["mu"], 0.98, atol=1e-9)
    folds = exact_csv(StringIO(plaque("contour", "s.h5", "--field=n_equilibria").stdout))
    assert len(folds) >= 6
    sides = [solve(folds, shift)["n_equilibria"].astype(int) for shift in (-1e-7, 1e-7)]
    assert (abs(sides[0] - sides[1]) == 2).all()


def test_a_run_resumes_only_under_its_own_laws():
    axes = {name: np.linspace(0.5, 4, 150).round(4).tolist() for name in POINT}
    text = text_of(POOL, parameters={"J": 8}, axes=axes)
    with held_sweep(text) as run:
        run.kill()
    refusal = sweep(text.replace("(1 - a)", "(1 - a^2)"), code=2).stderr
    assert "s.h5.partial" in refusal
    assert "resum" in sweep(text).stderr.lower()
    plaque("merge", *shards(text, 2, name="parts"), "-o", "parts.h5")
    assert datasets("parts.h5") == datasets("s.h5")


@pytest.mark.parametrize("name", ["proliferation", "apoptotic-pool"])
def test_the_examples_are_solved_and_drawn(name):
    sweep(plaque("example", name).stdout, "--plot")
    assert (load().status == 1).all()
