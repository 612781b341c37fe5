"""Drugs, factors that vary and the unit of time, against the reference table and other solvers."""

import json
import re
from io import StringIO

import libsbml
import numpy as np
import pytest
import roadrunner
from combinations.sweeps import IN_TIME, RATES, Sweep
from helpers import ROOT, datasets, exact_csv, held_sweep, info, load, plaque, sweep, write
from laws.test_laws import assert_follows
from runs.test_shards import shards
from scipy.integrate import solve_ivp

from plaque import SolverWarning, simulate
from studies.test_regimens import by_copasi

CASES = json.loads((ROOT / "crates/core/tests/reference/drugs.json").read_text())
NAMED = {case["name"]: case for case in CASES}
each_case = pytest.mark.parametrize("case", CASES, ids=NAMED)
POINT = {"sigma_L": 5, "sigma_H": 1}
# The paper's model by Taylor series, and by the general solver.
each_solver = pytest.mark.parametrize(
    "solver", [{}, {"rates": {"proliferation": 0}, "J": 3}], ids=["shortcut", "general"]
)


def results_of(case):
    return {f"result_{index}": text for index, text in enumerate(case["derived"])}


def text_of(case, tolerance=1e-6, **changes):
    dynamics = {key: case[key] for key in ("times", "start", "time_unit") if key in case}
    given = {key: case[key] for key in ("treatments", "drugs", "rates", "constants") if key in case}
    given |= {"dynamics": dynamics | {"tolerance": tolerance}, "derived": results_of(case)}
    return Sweep(**{"parameters": case["parameters"]} | given | changes).text()


def call_of(case):
    keys = ("times", "start", "time_unit", "treatments", "drugs", "rates", "constants")
    return {key: case[key] for key in keys if key in case} | case["parameters"]


def assert_results(found, case, share):
    for name, text in results_of(case).items():
        np.testing.assert_allclose(found[name], case["derived"][text], rtol=share, err_msg=text)


def by_scipy(times, factor_on, start=(0, 0, 0, 0), step=np.inf):
    def slope(t, y):
        M, A, L, H = y
        base = POINT | {"k_L": 1, "k_H": 1, "gamma": 0.25, "L_c": 1, "delta_L": 0.01}
        p = {name: base.get(name, 0.01) * factor_on(name, t) for name in RATES}
        r, eaten, given = L / (p["L_c"] + L), p["k_L"] * L * (30 * M - A), p["k_H"] * H * (A - M)
        return [
            r - (1 + p["gamma"]) * M,
            r + eaten - given - (1 + p["gamma"]) * A,
            p["sigma_L"] + A - eaten - p["delta_L"] * L,
            p["sigma_H"] - given - p["delta_H"] * H,
        ]

    options = {"rtol": 1e-11, "atol": 1e-14, "max_step": step}
    solved = solve_ivp(slope, [0, times[-1]], start, "DOP853", times, **options)
    return dict(zip(IN_TIME, solved.y, strict=False))


@each_case
@pytest.mark.parametrize("tolerance", [1e-3, 1e-6, 1e-8])
def test_a_sweep_and_python_match_the_table(case, tolerance):
    names = [*IN_TIME, "m_j"]
    sweep(text_of(case, tolerance, output={"distribution": True}))
    assert info("s.h5")["format_version"] == 4
    assert_follows(load(group="dynamics"), case["course"], names, 10 * tolerance)
    assert_results(load(), case, 10 * tolerance)
    for laws in ({}, {"equations": {"unused": 0}}):
        found = simulate(**call_of(case), **laws, tolerance=tolerance, derived=results_of(case))
        assert_follows(found, case["course"], IN_TIME, 10 * tolerance)
        assert_results(found, case, 10 * tolerance)


@each_case
def test_one_point_matches_the_table(case):
    write(text_of(case))
    shown = json.loads(plaque("simulate", "s.toml", "--json", "--distribution").stdout)
    table = exact_csv(StringIO(plaque("simulate", "s.toml", "-o", "-").stdout))
    plaque("simulate", "s.toml", "-o", "one.h5")
    assert_follows(shown, case["course"], [*IN_TIME, "m_j"], 1e-5)
    assert_follows(table, case["course"], IN_TIME, 1e-5)
    for found in (shown, table, load("one.h5")):
        assert_results(found, case, 1e-5)
    assert "result_0" in plaque("simulate", "s.toml").stdout
    sweep(info("one.h5")["sweep"], name="again")
    assert_results(load("again.h5"), case, 1e-5)


@each_case
def test_other_simulators_follow_the_sbml(case):
    done = plaque("sbml", write(text_of(case)), "--distribution")
    assert "leaves out result_1, result_2" in done.stderr
    document = libsbml.readSBMLFromString(done.stdout)
    document.checkConsistency()
    assert document.getNumErrors() == 0, document.getErrorLog().toString()
    runner = roadrunner.RoadRunner(done.stdout)
    runner.integrator.relative_tolerance = 1e-10
    stated = {name: text for name, text in results_of(case).items() if "k(" not in text}
    del stated["result_2"]
    runner.selections = [*IN_TIME, *stated]
    for _ in range(2):
        theirs = np.asarray(runner.simulate(times=[0, *case["times"]]))[1:].T
        assert_follows(dict(zip(IN_TIME, theirs, strict=False)), case["course"], IN_TIME, 1e-6)
        expected = [case["derived"][text] for text in stated.values()]
        np.testing.assert_allclose(theirs[len(IN_TIME) :, -1], expected, rtol=1e-6)
        runner.reset()
    assert_follows(by_copasi(done.stdout, case["times"]), case["course"], IN_TIME[:4], 1e-5)


@pytest.mark.parametrize("more", [{}, {"psi_beta": 1}, {"rates": {"death": "1 + a^2"}}])
def test_a_constant_formula_of_t_gives_what_its_number_gives(more):
    def course(factor):
        treatments = [{"t_start": 1, "t_stop": 2, "every": 3, "factors": {"k_L": factor}}]
        given = POINT | more | {"tolerance": 1e-9, "distribution": True}
        return simulate([1.5, 4, 20], treatments=treatments, **given)

    assert_follows(course("0.5 + 0 * t"), course(0.5), [*IN_TIME, "m_j"], 1e-8)


@each_solver
@pytest.mark.parametrize("rate", RATES)
def test_each_rate_follows_its_factor(solver, rate):
    treatments = [{"factors": {rate: "2 + 1.5 * sin(3 * t)"}}, {"factors": {rate: "1 + t / 9"}}]
    times = [0.3, 2, 7]
    found = simulate(times, treatments=treatments, tolerance=1e-9, **POINT, **solver)
    expected = by_scipy(
        times, lambda name, t: (2 + 1.5 * np.sin(3 * t)) * (1 + t / 9) if name == rate else 1
    )
    assert_follows(found, expected, IN_TIME[:4], 1e-8)


WIDTH = 1e-4
PULSES = {
    "exp(-((t - 7) / w)^2)": np.sqrt(np.pi),
    "max(0, 1 - abs(t - 7) / w)": 1,
    "tanh((t - 7) / w) - tanh((t - 7) / w - 3)": 6,
    "1 / (1 + ((t - 7) / w)^2)^2": np.pi / 2,
    "min(1, max(0, (t - 7) / w)) - min(1, max(0, (t - 7) / w - 2))": 2,
    "brief": 1 / np.log(2),
    "absorbed": 1 / np.log(2),
}


@each_solver
@pytest.mark.parametrize("pulse", PULSES)
def test_a_short_pulse_is_not_stepped_over(solver, pulse):
    """Without uptake by cells, H is the integral of its influx."""
    dose = {"times": [7], "half_life": WIDTH}
    drugs = {"brief": dose, "absorbed": dose | {"absorption_half_life": WIDTH / 3}}
    given = POINT | solver | {"k_H": 0, "delta_H": 0, "start": {"M": 1, "A_M": 9, "L": 1, "H": 1}}
    found = simulate(
        [1000],
        treatments=[{"factors": {"sigma_H": f"({pulse}) / w"}}],
        drugs={name: drug for name, drug in drugs.items() if name == pulse},
        constants={"w": WIDTH},
        **given,
    )
    np.testing.assert_allclose(found["H"], 1 + PULSES[pulse], rtol=1e-5)


@each_solver
def test_a_fast_rhythm_is_followed(solver):
    treatments = [{"factors": {"sigma_H": "sin(500 * t)^8"}}]
    found = simulate([np.pi], treatments=treatments, k_H=0, delta_H=0, **POINT, **solver)
    np.testing.assert_allclose(found["H"], np.pi * 35 / 128, rtol=1e-5)


@each_solver
@pytest.mark.parametrize(
    "text, effect",
    [
        ("1 - hill(x, 0.3, 1.5)", lambda x: 0.3**1.5 / (0.3**1.5 + x**1.5)),
        ("1 + sqrt(x)", lambda x: 1 + np.sqrt(x)),
        ("max(0, 1 - 2 * x)", lambda x: max(0, 1 - 2 * x)),
        ("1 - x / (0.3 + x)", lambda x: 0.3 / (0.3 + x)),
    ],
)
def test_effects_with_a_root_or_a_kink(solver, text, effect):
    drugs = {"x": {"t_start": 1, "every": 2, "half_life": 1, "absorption_half_life": 0.5}}
    times = [0.5, 1.2, 4, 6]

    def level(t):
        return sum(2 * (2.0 ** (dose - t) - 4.0 ** (dose - t)) for dose in (1, 3, 5) if dose < t)

    treatments = [{"factors": {"sigma_L": text}}]
    found = simulate(times, drugs=drugs, treatments=treatments, **POINT, **solver)
    expected = by_scipy(times, lambda n, t: effect(level(t)) if n == "sigma_L" else 1, step=0.02)
    assert_follows(found, expected | {"x": list(map(level, times))}, [*IN_TIME[:4], "x"], 1e-5)


@pytest.mark.parametrize(
    "more",
    [{}, {"k_L": 1e4}, {"psi_beta": 1}, {"rates": {"death": "1 + a^2"}}, {"method": "implicit"}],
)
def test_each_point_has_its_own_unit_of_time(more):
    units, times = np.array([0.01, 0.7, 1, 24]), np.array([0, 1, 2.5, 9])
    given = POINT | more | {"distribution": True, "tolerance": 1e-8, "start": "steady"}

    def treated(unit):
        return [{"t_start": unit, "t_stop": 2 * unit, "every": 3 * unit, "factors": {"k_H": 9}}]

    results = {"sum": "area(L)", "at": "when(L < 0.9999 * initial(L))"}
    for derived in ({}, results):
        found = simulate(times, treatments=treated(1), time_unit=units, derived=derived, **given)
        for index, unit in enumerate(units):
            plain = simulate(times * unit, treatments=treated(unit), derived=derived, **given)
            own = {name: values[index] for name, values in found.items()}
            assert_follows(own, plain, [*IN_TIME, "m_j"], 2e-7)
            for name in derived:
                np.testing.assert_allclose(own[name] * unit, plain[name], rtol=1e-5)


def test_a_table_gives_each_patient_s_doses():
    write("patient,first,late,missed\nA,1,3,0\nB,2,4.5,1\nC,0,0.5,0\n", "points.csv")
    drugs = {"x": {"times": [1, "late", 6], "dose": ["first", 1, "1 - missed"], "half_life": 2}}
    treatments = [{"factors": {"sigma_L": "1 / (1 + x)"}}]
    table, dynamics = {"first": []}, {"times": [1, 6]}
    sweep(Sweep(POINT, table=table, drugs=drugs, treatments=treatments, dynamics=dynamics).text())
    first, late, missed = np.array([[1, 2, 0], [3, 4.5, 0.5], [0, 1, 0]])
    found = load(group="dynamics")
    np.testing.assert_allclose(found.x[:, 1], first / 2**2.5 + 2 ** (late / 2 - 3) + 1 - missed)
    drugs = {"x": {"times": [1, late, 6], "dose": [first, 1, 1 - missed], "half_life": 2}}
    theirs = simulate([1, 6], drugs=drugs, treatments=treatments, **POINT)
    assert (theirs["L"] == found.L).all() and theirs.to_xarray().x.dims == ("point", "t")


@pytest.mark.parametrize(
    "factors, words",
    [
        ({"sigma_L": "1 - slope * since"}, "sigma_L_factor: the factor turns negative at t = 5;"),
        ({"k_H": "sqrt(1 - slope * since)"}, "k_H_factor: the factor has no value at t = 5;"),
        ({"L_c": "max(0, 1 - slope * since)"}, "L_c_factor: the factor reaches 0 at t = 5;"),
        ({"gamma": "1 - 9 * slope * exp(-((t - 5) / 1e-7)^2)"}, "turns negative at t = 5;"),
    ],
)
def test_a_factor_that_leaves_its_domain_gives_its_cause_and_time(factors, words):
    treatments, slopes = [{"t_start": 1, "factors": factors}], [0.01, 0.25, 0.5]
    text = Sweep(POINT, {"slope": slopes}, dynamics={"times": [9]}, treatments=treatments).text()
    said = sweep(text).stderr
    assert words in said and "status 4 at 2 points, the first at slope = 0.25" in said
    assert load().status.values.tolist() == [1, 4, 4]
    with pytest.warns(SolverWarning, match=re.escape(words)):
        found = simulate([9], treatments=treatments, constants={"slope": slopes}, **POINT)
    assert np.isnan(found["L"][1:]).all() and np.isfinite(found["L"][0])
    refusal = sweep(text.replace(str(slopes), "[0.25]"), name="none", code=2).stderr
    assert words.split(": ")[-1] in refusal


@pytest.mark.parametrize(
    "lines, words",
    [
        ("[drugs.x]\ndose = 1", "`half_life` is missing"),
        ("[drugs.x]\nhalf_life = 0", "use a time from 1e-12 on"),
        ("[drugs.x]\nhalf_life = 1\ndose = -1", "-1.0 is not allowed"),
        ("[drugs.x]\nhalf_life = 1\ndose = [1, 2]", "2 doses are listed for 0 `times`"),
        ("[drugs.x]\nhalf_life = 1\ntimes = [1]\nevery = 2", "`every` has no use"),
        ("[drugs.x]\nhalf_life = 1\ntimes = []", "the list is empty"),
        ("[drugs.x]\nhalf_life = 1\ncount = 2", "`count` needs `every`"),
        ("[drugs.x]\nhalf_life = 1\nevery = 1e-9", "more than 100000 doses"),
        ("[drugs.x]\nhalf_life = '1 + x'", "`x`, which changes in time"),
        ("[drugs.L]\nhalf_life = 1", "has a meaning already"),
        ("[drugs.gamma]\nhalf_life = 1", "is read as the parameter gamma"),
        ("[drugs.x]\nhalf_life = 1\n[constants]\nx = 1", "rename one of the two"),
        ("[drugs.x]\nhalf_life = 1\n[rates]\ndeath = '1 + (x > 1)'", "may not round or compare"),
        ("[drugs.x]\nhalf_life = 1\n[output]\nfields = ['x']", "ask for dynamics/x"),
        ("time_unit = 0", "time_unit: 0.0 is not allowed"),
        ("[[treatment]]\nfactors = { k_L = '1 + (t > 2)' }", "may not round or compare the time"),
        ("[[treatment]]\nfactors = { k_L = '1 + L' }", "write the whole rate as a law"),
        ("[[treatment]]\nfactors = { k_L = '2 + sin(1e7 * t)' }", "swings or bends more than"),
        ("[[treatment]]\nfactors = { nu = 2 }", "or a name of your own in a law"),
        ("method = 'cohort'\n[[treatment]]\nfactors = { k_L = 't' }", 'the method "implicit"'),
    ],
)
def test_what_cannot_be_meant_is_refused(lines, words):
    text = f"[parameters]\nsigma_L = 5\nsigma_H = 1\n[dynamics]\ntimes = [9]\n{lines}\n"
    assert words in sweep(text, code=2).stderr


def test_what_acts_on_less_than_it_seems_is_said():
    given = {"drugs": {"x": {"half_life": 1}}, "rates": {"death": "1 + s * a"}}
    given |= {"treatments": [{"factors": {"s": 2}}], "constants": {"s": 1}}
    said = sweep(Sweep(POINT | {"gamma": "s / 4"}, dynamics={"times": [1]}, **given).text()).stderr
    assert "the drug x acts on nothing" in said and "leaves gamma as its formula gives it" in said
    with pytest.warns(UserWarning, match="acts on nothing"):
        simulate([1], **POINT, **given)


def test_a_since_of_the_user_s_own_keeps_its_meaning():
    treatments = [{"factors": {"sigma_L": "since"}}]
    text = Sweep(POINT, treatments=treatments, constants={"since": 0.5}, dynamics={"times": [3]})
    sweep(text.text())
    assert info("s.h5")["format_version"] == 3
    assert simulate([3], sigma_L=2.5, sigma_H=1)["L"] == load(group="dynamics").L


def test_the_trial_resumes_and_merges_to_the_same_bits():
    text = plaque("example", "trial").stdout
    assert len(text.splitlines()) <= 40
    text = text.replace("points = 11", "points = 3")
    sweep(text, "--threads=1", name="whole")
    assert 0.2 < load("whole.h5").responds.mean() < 0.9
    plaque("merge", *shards(text, 2), "-o", "merged.h5")
    with held_sweep(text) as running:
        running.kill()
    other = text.replace("half_life = 5", "half_life = 6")
    assert "drugs.hdl_level is" in sweep(other, code=2).stderr
    sweep(text)
    assert datasets("merged.h5") == datasets("whole.h5") == datasets("s.h5")
    write(plaque("example", "patients").stdout, "own.csv")
    sweep(text.replace("example:patients", "own.csv"), name="own")
    assert datasets("own.h5") == datasets("whole.h5")
