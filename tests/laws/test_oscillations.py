"""The leading eigenvalue, what the empty lesion does, and the cycles that it reaches."""

import json

import numpy as np
import pytest
from combinations.sweeps import Sweep
from helpers import ROOT, datasets, info, load, plaque, sweep, write

from laws.test_laws import POINT, each_case, laws_of
from plaque import SolverWarning, simulate, steady

pytestmark = pytest.mark.filterwarnings("ignore:some points are NaN")

(CASE,) = json.loads((ROOT / "crates/core/tests/reference/oscillations.json").read_text())
LAWS = {"rates": CASE["rates"], "equations": CASE["equations"]}
FIXED = {"sigma_H": CASE["sigma_H"], "J": CASE["J"]}
INFLUXES = [point["sigma_L"] for point in CASE["points"]]
SWING = ["growth_rate", "frequency"]
CYCLE = ["cycle_period", "M_min", "M_max", "L_min", "L_max"]


def text(influxes, fields, **more):
    options = {"parameters": FIXED, "axes": {"sigma_L": influxes}, "output": {"fields": fields}}
    return Sweep(**LAWS | options | more).text()


def column(name):
    return np.array([point.get(name, np.nan) for point in CASE["points"]])


@pytest.mark.parametrize("branch", ["reached", "low", "high", "all"])
def test_a_sweep_and_python_match_the_table(branch):
    fields = ["M", "L", *SWING, "behaviour", *CYCLE]
    sweep(text(INFLUXES, fields, branch=branch))
    assert info("s.h5")["format_version"] == 5
    cycles = np.isfinite(column("cycle_period"))
    for result in (load(), steady(**LAWS, **FIXED, sigma_L=INFLUXES, fields=fields, branch=branch)):
        found = {name: np.asarray(result[name]) for name in [*fields, "status"]}
        assert all(found[name].shape == (4,) for name in ["behaviour", *CYCLE])
        found = {name: values.reshape(4, -1)[:, 0] for name, values in found.items()}
        assert found["behaviour"].tolist() == [1, 1, 2, 2]
        is_stored = ~cycles | (branch != "reached")
        assert (found["status"] == np.where(is_stored, 1, 2)).all()
        for name in SWING:
            expected = np.where(is_stored, column(name), np.nan)
            np.testing.assert_allclose(found[name], expected, rtol=0, atol=1e-9)
        for name in CYCLE:
            at_rest = found.get(name[0], np.nan)
            np.testing.assert_allclose(found[name], np.where(cycles, column(name), at_rest), 2e-5)


def test_one_point_lists_its_eigenvalue_and_its_cycle():
    point = CASE["points"][2]
    path = write(Sweep(**LAWS, parameters=FIXED | {"sigma_L": point["sigma_L"]}).text())
    report = json.loads(plaque("steady", path, "--json").stdout)
    assert [report["equilibria"][0][name] for name in SWING] == pytest.approx(
        [point[n] for n in SWING], 1e-8
    )
    assert [report["cycle"][name] for name in CYCLE] == pytest.approx(
        [point[n] for n in CYCLE], 1e-4
    )
    assert "cycle_period     22.1\n" in plaque("steady", path).stdout


@each_case
def test_the_growth_rate_of_other_laws(case):
    found = steady(**laws_of(case), **case["parameters"], branch="all", fields=["growth_rate"])
    expected = [each["slowest_rate"] for each in case["equilibria"]]
    np.testing.assert_allclose(found["growth_rate"][: len(expected)], expected, rtol=1e-8)


@pytest.mark.parametrize("load", [{}, {"psi_beta": 2, "psi_gamma": 0.9}])
def test_the_built_in_laws_have_the_eigenvalues_of_the_whole_chain(load):
    rng = np.random.default_rng(5)
    ranges = {"sigma_L": (-2, 1), "sigma_H": (-1.3, 1), "gamma": (-2, 0), "delta_L": (-2, 1)}
    # Plenty of short-lived HDL makes the slowest mode a damped swing.
    swinging = {"sigma_H": (1, 2), "delta_H": (0.5, 1.5), "k_H": (0.5, 1.5), "L_c": (0, 1.5)}
    is_swinging = np.arange(600) % 2 == 0
    points = {name: 10 ** rng.uniform(*ends, 600) for name, ends in ranges.items()}
    for name, ends in swinging.items():
        usual = points.get(name, 0.01 if name == "delta_H" else 1)
        points[name] = np.where(is_swinging, 10 ** rng.uniform(*ends, 600), usual)
    options = (
        points | load | {"J": 12, "branch": "all", "fields": [*SWING, "stable", "relaxation_time"]}
    )
    found, expected = steady(**options), steady(**options, rates={"proliferation": 0})
    assert (found["frequency"] > 0).any() and (found["growth_rate"] > 0).any()
    size = np.hypot(*(expected[name] for name in SWING))
    for name in SWING:
        np.testing.assert_allclose(found[name] / size, expected[name] / size, rtol=0, atol=1e-6)
    is_stable = found["stable"] == 1
    assert (is_stable == (found["growth_rate"] < 0)).all()
    np.testing.assert_allclose((found["growth_rate"] * found["relaxation_time"])[is_stable], -1)


@pytest.mark.filterwarnings("ignore:some points are in doubt")
def test_the_leading_eigenvalue_need_not_be_the_slowest():
    # X rests at 1 and leaves that at the rate 50, while Y dies away at 0.01.
    equations = {"X": "50 * (X - 1)", "Y": "0.01 * (X - Y)"}
    found = steady(**POINT, equations=equations, branch="low", fields=[*SWING, "relaxation_time"])
    assert [
        float(found[name]) for name in found if name in (*SWING, "relaxation_time")
    ] == pytest.approx([100, 50, 0])


def test_every_extreme_is_that_of_a_long_course():
    names = ["M", "A_M", "L", "H", "mu", "f", "total_lipid", "R"]
    fields = [f"{name}_{end}" for name in names for end in ("min", "max")]
    found = steady(**LAWS, **FIXED, sigma_L=7, fields=[*fields, "cycle_period"])
    times = 1500 + np.linspace(0, float(found["cycle_period"]), 5001)
    course = simulate(times, **LAWS, **FIXED, sigma_L=7, fields=names, tolerance=1e-8)
    for name in names:
        values = course[name]
        assert found[f"{name}_min"] == pytest.approx(values.min(), rel=1e-4), name
        assert found[f"{name}_max"] == pytest.approx(values.max(), rel=1e-4), name
        assert values[-1] == pytest.approx(values[0], rel=1e-3), name


def circle(growth):
    """X and Y go round (2, 2) with the radius √growth and the period 2π."""
    pull = f"({growth} - (X - 2)^2 - (Y - 2)^2)"
    return {"X": f"{pull} * (X - 2) - (Y - 2)", "Y": f"{pull} * (Y - 2) + (X - 2)"}


def test_beside_a_hopf_point_a_cycle_is_right_or_has_a_cause():
    growth = np.geomspace(1e-6, 1, 25)
    fields = ["behaviour", "cycle_period", "X_min", "X_max"]
    with pytest.warns(SolverWarning, match="close to a Hopf point"):
        found = steady(**POINT, J=1, equations=circle("g"), constants={"g": growth}, fields=fields)
    assert (found["behaviour"] == 2).all() and (found["status"] == 2).all()
    is_known = np.isfinite(found["cycle_period"])
    assert is_known[growth > 5e-3].all() and not is_known[0]
    exact = {"cycle_period": 2 * np.pi, "X_min": 2 - growth**0.5, "X_max": 2 + growth**0.5}
    for name, values in exact.items():
        np.testing.assert_allclose(found[name], np.where(is_known, values, np.nan), rtol=1e-4)


def test_a_cycle_with_several_peaks_and_one_that_never_repeats():
    # Rössler's system, moved to where its amounts are positive. It has two loops at c = 3.5, and four at 4.
    equations = {
        "X": "20 - Y - Z + 400 * max(0, 1 - X)",
        "Y": "X - 20 + 0.2 * (Y - 20) * hill(Y, 1, 8) + 400 * max(0, 1 - Y)",
        "Z": "0.2 + Z * (X - 20 - c) - 0.001 * Z^2",
    }
    options = POINT | {"J": 1, "equations": equations, "constants": {"c": [3.5, 4, 5.7]}}
    with pytest.warns(SolverWarning, match="or in chaos"):
        found = steady(**options, fields=["cycle_period", "Z_max"])
    assert found["cycle_period"][:2] == pytest.approx([11.55, 23.18], abs=0.05)
    assert np.isnan(found["cycle_period"][2]) and np.isnan(found["Z_max"][2])
    options["constants"] = {"c": 3.5}
    late = simulate([600], **options, derived={"top": "peak(Z, 570, 600)"}, tolerance=1e-9)
    assert found["Z_max"][0] == pytest.approx(late["top"], rel=1e-4)


def test_a_slow_amount_beside_a_cycle_is_waited_for():
    equations = circle(1) | {"S": "(X - S) / 150", "G": "S - G", "T": "M"}
    found = steady(**POINT, J=1, equations=equations, fields=["S_min", "S_max"])
    swing = 1 / np.hypot(1, 150)
    assert [found["S_min"], found["S_max"]] == pytest.approx([2 - swing, 2 + swing], rel=1e-4)


@pytest.mark.parametrize("branch", ["reached", "high", "all"])
@pytest.mark.parametrize("laws", [{}, {"rates": {"proliferation": 0}}])
def test_lesions_that_rest_among_several_states_or_grow(branch, laws):
    points = {
        "sigma_L": [0.05, 9],
        "sigma_H": [0.17, 0],
        "gamma": 0.05,
        "delta_L": [0.01, 0],
        "J": 3,
    }
    found = steady(**points, **laws, branch=branch, fields=["behaviour", *CYCLE])
    reached = steady(**points, **laws)["L"]
    assert found["behaviour"].tolist() == [1, 3] and found["n_equilibria"][0] == 3
    assert np.isnan(found["cycle_period"]).all()
    for name in ("L_min", "L_max"):
        np.testing.assert_allclose(found[name], reached, rtol=1e-12)


def test_a_lesion_without_an_answer_has_no_behaviour():
    options = POINT | {"rates": {"death": "c - M"}, "constants": {"c": [9, -1]}}
    found = steady(**options, fields=["behaviour", "M_max"], derived={"one": "1 + 0 * behaviour"})
    assert found["behaviour"].tolist() == [1, 0] and found["status"].tolist() == [1, 4]
    assert np.isnan(found["M_max"][1]) and np.isnan(found["one"][1])


@pytest.mark.parametrize("branch", ["reached", "all"])
def test_a_result_may_use_a_cycle(branch):
    derived = {"swing": "M_max - M_min", "late": "R_max / R_min", "both": "M_max - M"}
    sweep(text(INFLUXES, ["M"], derived=derived, branch=branch))
    found = {name: load()[name].values.reshape(4, -1)[:, 0] for name in derived}
    np.testing.assert_allclose(
        found["swing"], np.nan_to_num(column("M_max") - column("M_min")), 1e-4
    )
    assert (found["late"][2:] > 1).all()
    assert np.isnan(found["both"][2:]).all() == (branch == "reached")


def test_a_shared_grid_gives_the_same_with_any_threads_and_shards():
    file = text(np.linspace(3, 7, 130).tolist(), ["L", "behaviour", "M_max"], branch="low")
    sweep(file, "--threads=1")
    for shard in range(2):
        sweep(file, f"--shard={shard}/2", "--in-place", name="parts")
    plaque("merge", "--output=parts.h5", "--in-place")
    assert datasets("parts.h5") == datasets("s.h5")
    found = load()
    assert (found.behaviour == 1 + (found.sigma_L > CASE["hopf"]["sigma_L"])).all()


@pytest.mark.parametrize(
    ("field", "cause"),
    [
        ("a_c_max", "belong to a steady state"),
        ("T_max", "running total"),
        ("Q_max", "field `Q_max`"),
    ],
)
def test_an_extreme_that_does_not_exist_is_refused(field, cause):
    equations = CASE["equations"] | {"T": "M"}
    assert cause in sweep(text(INFLUXES, [field], equations=equations), code=2).stderr


def test_eigenvalues_of_too_many_classes_are_refused():
    with pytest.raises(ValueError, match="growth_rate and frequency are computed only up to"):
        steady(**POINT, **LAWS, J=2000, fields=["frequency"])


@pytest.mark.parametrize(
    "name", ["frequency", "growth_rate", "behaviour", "cycle_period", "M_max", "R_max"]
)
def test_a_file_that_has_such_a_name_of_its_own_keeps_it(name):
    parameters, fields = FIXED | {"sigma_L": 2}, {"fields": ["L"]}
    as_axis = {"axes": {name: [1, 2]}, "derived": {"x": f"3 * {name}"}}
    sweep(Sweep(**LAWS, parameters=parameters, output=fields, **as_axis).text())
    assert load().x.values.tolist() == [3, 6] and info("s.h5")["format_version"] == 4
    as_result = {"derived": {name: "7 + 0 * L"}, "output": {"fields": [name]}}
    sweep(Sweep(**LAWS, parameters=parameters, **as_result).text(), name="result")
    assert load("result.h5")[name] == 7 and info("result.h5")["format_version"] == 4
    as_amount = {"equations": {name: f"5 - {name}"}, "output": {"fields": [name]}}
    sweep(Sweep(parameters=parameters, **as_amount).text(), name="amount")
    assert load("amount.h5")[name] == pytest.approx(5)
