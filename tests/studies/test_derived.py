"""A user's own results: of the fields, and of the whole course."""

import json
from io import StringIO

import numpy as np
import pandas as pd
import pytest
from combinations.sweeps import BISTABLE, Sweep
from helpers import exact_csv, load, plaque, sweep, write
from scipy.integrate import simpson
from scipy.interpolate import CubicSpline

from plaque import SolverWarning, simulate, steady
from studies.test_drugs import POINT, each_solver

RHYTHM = [{"factors": {"sigma_L": "1 + 0.9 * sin(2 * t)"}}]
HALVED = {"halved": "when(L < 0.5 * initial(L))", "exposure": "area(L)", "share": "L / peak(L)"}


def regression(**changes):
    given = {"parameters": POINT, "axes": {"dose": [0, 0.1, 0.3, 0.5, 0.8]}, "derived": HALVED}
    given |= {"treatments": [{"factors": {"sigma_L": "1 - dose"}}]}
    return Sweep(**given | {"dynamics": {"start": "steady", "times": [0, 3, 9]}} | changes).text()


@each_solver
@pytest.mark.parametrize(
    "text",
    ["L", "mu", "f", "H * M^2", "sqrt(L)", "hill(L, 4, 30)", "sin(9 * t) * L", "2 * A_M - 9 * L"],
)
def test_one_stored_time_gives_what_a_dense_course_does(solver, text):
    given = POINT | solver | {"treatments": RHYTHM}
    times = np.linspace(0, 3, 20001) ** 2
    dense = simulate(times, derived={"x": text}, tolerance=1e-11, **given)["x"]
    level = 0.8 * dense.max()
    derived = {name: f"{name}({text})" for name in ("area", "peak", "trough", "initial", "final")}
    derived |= {"when": f"when({text} > {level})", "above": f"area({text} > {level})"}
    derived |= {"nested": f"when({text} >= 0.8 * peak({text}))"}
    found = simulate([9], derived=derived, **given)
    spline = CubicSpline(times, dense)
    crossings = spline.solve(level, extrapolate=False)
    edges = np.append(crossings, [9] * (len(crossings) % 2))
    size = abs(dense).max()
    np.testing.assert_allclose(found["area"], simpson(dense, x=times), atol=1e-5 * size)
    for name, value in [("peak", dense.max()), ("trough", dense.min()), ("final", dense[-1])]:
        np.testing.assert_allclose(found[name], value, atol=1e-5 * size, err_msg=name)
    assert found["initial"] == dense[0]
    np.testing.assert_allclose([found["when"], found["nested"]], crossings[0], rtol=1e-5)
    np.testing.assert_allclose(found["above"], (edges[1::2] - edges[::2]).sum(), rtol=1e-5)


@each_solver
def test_the_level_of_a_drug_has_its_exact_area_peak_and_time(solver):
    """It is so brief that the lesion's steps are far longer."""
    k, absorption = np.log(2) / 1e-3, np.log(2) / 2e-4
    drugs = {"x": {"times": [4], "dose": 3, "half_life": 1e-3, "absorption_half_life": 2e-4}}
    drugs["y"] = {"times": [9], "half_life": 1}
    derived = {"a_x": "area(x)", "p_x": "peak(x)", "gone": "when((t > 4.001) * (x < 1e-9))"}
    derived |= {"p_y": "peak(y)", "w_y": "when(y > 0.5)", "a_y": "area(y)"}
    treatments = [{"factors": {"k_H": "1 + 0 * x * y"}}]
    found = simulate([9], drugs=drugs, derived=derived, treatments=treatments, **POINT, **solver)
    crest = 3 * (k / absorption) ** (k / (absorption - k))
    gone = 4 + np.log(3e9 * absorption / (absorption - k)) / k
    np.testing.assert_allclose([found[n] for n in derived], [3 / k, crest, gone, 1, 9, 0], 1e-6)


@each_solver
def test_a_lesion_at_rest_changes_in_nothing(solver):
    derived = {"gain": "area(L - initial(L))", "spread": "peak((mu - initial(mu))^2)"}
    derived |= {"falls": "when(L < initial(L))", "holds": "when(L <= 2 * initial(L))"}
    found = simulate([50], start="steady", derived=derived, **POINT, **solver)
    assert found["status"] == 1 and abs(found["gain"]) < 1e-6 and found["spread"] < 1e-15
    assert found["falls"] == np.inf and found["holds"] == 0


@each_solver
def test_a_formula_that_is_not_finite_on_the_way_has_no_result(solver):
    derived = {"pole": "area(1 / (L - 2))", "log": "trough(ln(L - 1))", "fine": "area(ln(1 + L))"}
    found = simulate([9], derived=derived, **POINT, **solver)
    assert np.isnan([found["pole"], found["log"]]).all() and found["fine"] > 0


@each_solver
def test_a_course_without_any_length(solver):
    derived = {"a0": "area(L)", "p0": "peak(L)", "t0": "trough(L)", "w0": "when(L > 1)"}
    found = simulate(
        [0], start={"M": 1, "A_M": 2, "L": 3, "H": 0}, derived=derived, **POINT, **solver
    )
    assert [found[name] for name in derived] == [0, 3, 3, 0]


@pytest.mark.parametrize("more", [{}, {"psi_beta": 1}, {"rates": {"death": "1 + a^2"}}])
def test_the_ends_of_a_course_have_their_summaries(more):
    given = POINT | more | {"start": "steady", "treatments": RHYTHM, "foam_load": 0.7}
    plain = simulate([0, 2, 4], fields=["foam_share", "mode"], **given)
    derived = {"change": "final(foam_share) - initial(foam_share)", "last": "final(mode)"}
    found = simulate([2, 4], derived=derived, **given)
    np.testing.assert_allclose(found["change"], np.diff(plain["foam_share"][::2]), atol=1e-5)
    assert found["last"] == plain["mode"][-1]
    found = simulate([0, 2, 4], derived={"percent": "100 * foam_share"}, **given)
    np.testing.assert_allclose(found["percent"], 100 * plain["foam_share"], atol=1e-3)


def test_a_result_of_the_fields_belongs_to_each_equilibrium():
    derived = {"twice": "2 * front", "front": "a_c * size + relaxation_time + foam_share"}
    given = {"branch": "all", "derived": derived, "constants": {"size": 3}}
    plain = steady(branch="all", fields=["a_c", "relaxation_time", "foam_share"], **BISTABLE)
    expected = 2 * (3 * plain["a_c"] + plain["relaxation_time"] + plain["foam_share"])
    sweep(Sweep(BISTABLE, output={"fields": ["L"]}, **given).text())
    listed = json.loads(plaque("steady", "s.toml", "--json").stdout)["equilibria"]
    for found in (load().twice, steady(**BISTABLE, **given)["twice"], [e["twice"] for e in listed]):
        np.testing.assert_allclose(found, expected, rtol=1e-12)


def test_a_point_without_an_answer_has_no_results():
    given = {"sigma_L": [5, 5], "sigma_H": [1, 0], "delta_L": 0, "derived": {"one": "1 + 0 * L"}}
    with pytest.warns(SolverWarning):
        np.testing.assert_equal(steady(**given)["one"], [1, np.nan])
    given["derived"] |= {"never": "when(L < 0)", "two": "2"}
    with pytest.warns(SolverWarning):
        found = simulate([1], start="steady", **given)
    np.testing.assert_equal([found["never"], found["two"]], [[np.inf, np.nan], [2, np.nan]])


def test_results_are_stored_exported_and_drawn_like_any_field():
    sweep(regression(output={"precision": "single"}))
    assert load().halved.dims == ("dose",) and load(group="dynamics").share.dims == ("dose", "t")
    assert "share" not in load() and "exposure" not in load(group="dynamics")
    done = plaque("export", "s.h5", "--field", "halved")
    assert done.stdout.startswith("dose,halved\n0,inf\n") and "without treatment" not in done.stderr
    assert np.isfinite(pd.read_csv(StringIO(done.stdout)).halved.iloc[-1])
    plaque("plot", "s.h5", "--field", "halved", "-o", "curve.svg")
    many = list(np.linspace(0, 0.9, 9))
    sweep(regression(parameters={"sigma_L": 5}, axes={"dose": many, "sigma_H": many}), name="m")
    plaque("plot", "m.h5", "--field", "halved", "-o", "map.svg")
    for name in ("curve.svg", "map.svg"):
        with open(name) as picture:
            text = picture.read()
        assert "never (inf)" in text and "without treatment" not in text
    assert json.loads(plaque("simulate", write(regression(axes={"dose": [0]})), "--json").stdout)["halved"] == "inf"  # fmt: skip


@pytest.mark.parametrize(
    "name, level, at", [("exposure", 60, []), ("halved", 8.9, []), ("share", 0.6, ["--at=t=3"])]
)
def test_a_level_curve_of_a_result_is_solved_anew(name, level, at):
    sweep(regression())
    table = plaque("contour", "s.h5", "--field", name, "--level", level, *at).stdout
    (dose,) = exact_csv(StringIO(table)).dose
    treatments = [{"factors": {"sigma_L": 1 - dose}}]
    found = simulate([3, 9], start="steady", treatments=treatments, derived=HALVED, **POINT)
    np.testing.assert_allclose(found[name].flat[0], level, rtol=1e-5)


def test_the_dimensional_example_gives_days_picograms_and_derivatives():
    text = plaque("example", "dimensional").stdout.replace("points = 301", "points = 3")
    text = text.replace('"p", ', '"p", "dmu_dbeta", ')
    sweep(text)
    plain = simulate(1.2 * np.array([7, 28, 84]), sigma_L=5, sigma_H=5, gamma=0.26)
    picograms = (plain["A_M"] + plain["L"]) * 25 * 100 / 0.05
    np.testing.assert_allclose(load(group="dynamics").lipid_pg[1, 1], picograms, rtol=1e-5)
    for name, beta in [("up", 0.050001), ("down", 0.049999)]:
        sweep(text, f"--set=beta={beta}", name=name)
    slope = (load("up.h5").mu - load("down.h5").mu) / 2e-6
    np.testing.assert_allclose(load().dmu_dbeta[1:, 1:], slope[1:, 1:], rtol=1e-6)


@pytest.mark.parametrize(
    "lines, words",
    [
        ("x = 'y'\ny = 'x'", "in a cycle: x, y"),
        ("x = 'area(foam_share)'", "use initial(foam_share), final(foam_share)"),
        ("x = 'final(a_c)'", "a_c belongs to a steady state"),
        ("x = 'when(L)'", "takes a comparison"),
        ("x = 'when(L >= peak(L))'", "0.99 * peak(L)"),
        ("x = 'area(L, 2)'", "takes one value"),
        ("x = 'auc(L)'", "initial, final, area"),
        ("x = 'a * L'", "a result cannot use `a`"),
        ("x = 'totl_lipid'", "unknown name `totl_lipid`"),
        ("mu = 'L'", "name of a dataset"),
        ("x = 'L'\n[axes]\nx = [1]", "rename one of the two"),
    ],
)
def test_what_is_not_derived_is_refused(lines, words):
    text = f"[parameters]\nsigma_L = 5\nsigma_H = 1\n[dynamics]\ntimes = [9]\n[derived]\n{lines}\n"
    assert words in sweep(text, code=2).stderr


def test_a_course_needs_time_and_a_steady_field_needs_rest():
    assert "add a [dynamics]" in sweep(Sweep(POINT, derived={"x": "area(L)"}).text(), code=2).stderr
    with pytest.raises(ValueError, match="use `simulate`"):
        steady(derived={"x": "peak(L)"}, **POINT)
    with pytest.raises(ValueError, match="p belongs to a steady state"):
        simulate([1], derived={"x": "2 * p"}, **POINT)
