"""Any treatments from any start, against the reference table and SciPy."""

import json
from io import StringIO
from itertools import pairwise

import basico
import libsbml
import numpy as np
import pytest
import roadrunner
import xarray as xr
from combinations.sweeps import DEFAULTS, toml
from helpers import ROOT, exact_csv, info, load, plaque, sweep, write
from pictures.test_pictures import labels
from scipy.integrate import solve_ivp

from plaque import SolverWarning, simulate

CASES = json.loads((ROOT / "crates/core/tests/reference/regimens.json").read_text())
STATE = ["M", "A_M", "L", "H"]
POINT = "[parameters]\nsigma_L = 6\nsigma_H = 1\n"
DOSES = {"t_start": 2, "t_stop": 3, "every": 4, "count": 6, "factors": {"sigma_L": 0.1}}


def text_of(case):
    lines = ["[parameters]", *(f"{name} = {value}" for name, value in case["parameters"].items())]
    lines += ["[dynamics]", f"times = {case['times']}", f"start = {toml(case['start'])}"]
    for treatment in case["treatments"]:
        lines += ["[[treatment]]", *(f"{key} = {toml(value)}" for key, value in treatment.items())]
    return "\n".join(lines) + "\n"


def of_case(case, **options):
    regimen = {key: case[key] for key in ("start", "treatments")}
    return simulate(case["times"], **regimen, **case["parameters"] | options)


def assert_matches(found, case, tolerance):
    for name in STATE:
        assert abs(np.array(found[name]) - case[name]).max() <= tolerance * max(case[name]), name
    errors = abs(np.array(found["m_j"]) - case["m_j"]).max(axis=1)
    assert (errors <= tolerance * np.max(case["m_j"], axis=1)).all()


@pytest.mark.parametrize("method", ["implicit", "cohort"])
@pytest.mark.parametrize("case", CASES)
def test_the_tolerance_holds_against_the_table(case, method):
    for tolerance in (1e-3, 1e-6, 1e-9):
        found = of_case(case, tolerance=tolerance, method=method, distribution=True)
        assert_matches(found, case, 10 * tolerance)


@pytest.mark.parametrize("case", [case for case in CASES if "psi_beta" not in case["parameters"]])
def test_the_continuum_nears_the_chain(case):
    def distance(top):
        chain, continuum = (
            of_case(case, J=top, method=method, tolerance=1e-5, distribution=True)["m_j"]
            for method in ("cohort", "continuum")
        )
        inner = slice(top // 10, -top // 4)
        return abs(chain - continuum)[:, inner].sum(axis=1).max()

    assert distance(400) < 0.7 * distance(100)


@pytest.mark.parametrize("case", CASES)
def test_simulate_and_sbml_take_a_file_and_a_second_run_is_the_same(case):
    path = write(text_of(case))
    assert_matches(
        json.loads(plaque("simulate", path, "--distribution", "--json").stdout), case, 1e-5
    )
    text = plaque("sbml", path, "--distribution").stdout
    document = libsbml.readSBMLFromString(text)
    document.checkConsistency()
    assert document.getNumErrors() == 0, document.getErrorLog().toString()
    runner = roadrunner.RoadRunner(text)
    runner.integrator.relative_tolerance = 1e-10
    runner.selections = [*STATE, *(f"m_{j}" for j in range(21))]
    for _ in range(2):
        theirs = np.asarray(runner.simulate(times=[0, *case["times"]]))[1:]
        assert_matches(dict(zip(STATE, theirs.T, strict=False), m_j=theirs[:, 4:]), case, 1e-6)
        runner.reset()


def by_copasi(text, times):
    model = basico.load_model_from_string(text)
    options = {"r_tol": 1e-10, "a_tol": 1e-14, "max_steps": 10**6, "use_sbml_id": True}
    course = basico.run_time_course(values=[0, *times], model=model, **options)
    basico.remove_datamodel(model)
    return course.iloc[[abs(course.index - time).argmin() for time in times]]


@pytest.mark.parametrize("case", CASES)
def test_copasi_gives_each_dose_once(case):
    text = plaque("sbml", write(text_of(case)), "--distribution").stdout
    theirs = by_copasi(text, case["times"])
    classes = theirs[[f"m_{j}" for j in range(21)]]
    assert_matches({name: theirs[name] for name in STATE} | {"m_j": classes}, case, 1e-6)


def test_copasi_treats_one_period_once():
    point = {"sigma_L": 8, "sigma_H": 1, "ldl_factor": 0.5, "t_start": 3, "t_stop": 6}
    text = plaque("sbml", *(f"--set={name}={value}" for name, value in point.items())).stdout
    np.testing.assert_allclose(by_copasi(text, [5, 9]).L, simulate([5, 9], **point)["L"], rtol=1e-5)


def test_a_reset_undoes_the_treatment_of_the_parameters():
    flags = ["--set=sigma_L=8", "--set=sigma_H=1", "--set=ldl_factor=0.3", "--set=t_start=3"]
    runner = roadrunner.RoadRunner(plaque("sbml", *flags).stdout)
    for _ in range(2):
        runner.simulate(0, 5, 2)
        assert runner["L"] == pytest.approx(2.79, abs=5e-3)
        runner.reset()


def by_scipy(values, start, edges, factors):
    """The four equations from edge to edge, with the factors in force every other time."""

    def slope(_, y, p):
        M, A, L, H = y
        eaten, offloaded = p["k_L"] * L * (p["kappa"] * M - A), p["k_H"] * H * (A - M)
        recruited, g = L / (p["L_c"] + L), 1 + p["gamma"]
        return [
            recruited - g * M,
            recruited + eaten - offloaded - g * A,
            p["sigma_L"] + A - eaten - p["delta_L"] * L,
            p["sigma_H"] - offloaded - p["delta_H"] * H,
        ]

    plain, states = DEFAULTS | values, [start]
    treated = plain | {name: plain[name] * factor for name, factor in factors.items()}
    for index, span in enumerate(pairwise(edges)):
        args = (plain if index % 2 else treated,)
        states.append(
            solve_ivp(slope, span, states[-1], "DOP853", args=args, rtol=1e-11, atol=1e-30).y[:, -1]
        )
    return np.array(states)


def test_a_thousand_doses_keep_the_tolerance():
    values, factors = {"sigma_L": 3, "sigma_H": 1}, {"sigma_L": 0.2, "k_L": 3, "gamma": 2}
    edges = (0.25 * np.arange(1000)[:, None] + [0, 0.1]).ravel()
    start = [0.5, 9, 4, 0.3]
    expected = by_scipy(values, start, edges, factors)[[1, 777, 1999]]
    regimen = {
        "start": dict(zip(STATE, start, strict=True)),
        "treatments": [{"t_stop": 0.1, "every": 0.25, "count": 1000, "factors": factors}],
    }
    times = edges[[1, 777, 1999]]
    for tolerance in (1e-3, 1e-6, 1e-9):
        # A load that is too slight to matter takes the stiff method.
        found = simulate(times, **values, **regimen, psi_beta=[0, 1e-14], tolerance=tolerance)
        errors = abs(np.stack([found[name] for name in STATE], axis=-1) - expected)
        assert (errors <= 10 * tolerance * expected.max(axis=0)).all()
    implicit, cohort = (
        simulate(times, **values, **regimen, method=method, distribution=True)["m_j"]
        for method in ("implicit", "cohort")
    )
    assert (abs(implicit - cohort).max(axis=1) <= 2e-5 * cohort.max(axis=1)).all()


def test_the_four_parameters_are_one_such_treatment():
    point = {"sigma_L": [0, 2, 8], "sigma_H": 1, "distribution": True}
    own = simulate([1, 4, 9], **point, ldl_factor=0.3, hdl_factor=2, t_start=2, t_stop=5)
    treatment = {"t_start": 2, "t_stop": 5, "factors": {"sigma_L": 0.3, "sigma_H": 2}}
    other = simulate([1, 4, 9], **point, treatments=[treatment])
    assert all(np.array_equal(own[name], other[name]) for name in own)


def test_an_empty_lesion_has_the_limit_of_f_under_any_treatment():
    treatments = [DOSES | {"factors": {"sigma_L": 0.1, "gamma": 3, "L_c": 2, "delta_L": 9}}]
    for start in ("empty", "steady"):
        point = {"sigma_L": [0, 1e-12], "sigma_H": 1, "L_c": 200, "start": start}
        found = simulate([1, 2.5, 7, 30], **point, treatments=treatments)["f"]
        np.testing.assert_allclose(found[0], found[1], rtol=1e-5)


def test_the_last_values_of_one_call_start_the_next():
    point = {"sigma_L": np.array([[1.0], [6], [900]]), "sigma_H": [0, 1]}
    whole, first = simulate([30, 45], **point), simulate([30], **point)
    second = simulate([0, 15], **point, start={name: first[name][..., -1] for name in STATE})
    for name in STATE:
        np.testing.assert_allclose(second[name], whole[name], rtol=2e-5)


def test_arrays_broadcast_and_bad_points_get_their_status():
    doses = xr.DataArray([0.1, 0.5, -1], dims="dose")
    treatment = DOSES | {"count": xr.DataArray([0, 6], dims="n"), "factors": {"sigma_L": doses}}
    with pytest.warns(SolverWarning, match="2 with values outside"):
        found = simulate([23], sigma_L=6, sigma_H=1, start="steady", treatments=[treatment])
    found = found.to_xarray().transpose("dose", "n", "t")
    assert found.L[0, 1, 0] == pytest.approx(CASES[0]["L"][2], rel=1e-5)
    assert found.L[0, 0] == found.L[1, 0] and found.status[2].values.tolist() == [4, 4]
    for bad, phrase in [
        ({"start": {"M": 1, "A_M": 31, "L": 0, "H": 0}}, "kappa"),
        ({"start": {"M": 1}}, "A_M is missing"),
        (
            {"treatments": [{"t_stop": 3, "every": 2, "count": 2, "factors": {"k_L": 2}}]},
            "longer than",
        ),
        ({"treatments": [{"factors": {"kappa": 2}}]}, "unknown key `kappa`"),
        ({"treatments": [{"t_stop": 1}]}, "nothing in the factors"),
    ]:
        with pytest.raises(ValueError, match=phrase):
            simulate([1], sigma_L=6, sigma_H=1, **bad)


SWEPT = """[parameters]\nsigma_L = 6\nsigma_H = 1\nJ = 20\n[points]\nfile = "p.csv"
[axes]\ndose = { from = 0, to = 1.2, points = 13 }
[[treatment]]\nt_start = 2\nt_stop = "t_start + 1"\nevery = 4\ncount = 6
factors = { sigma_L = "1 - dose" }
[dynamics]\ntimes = [0, 0.5, 5, 23]\nstart = { M = 0.5, A_M = "lipid", L = 40, H = 0.3 }
[output]\nfields = ["L", "dynamics/L", "dynamics/total_lipid"]\ndistribution = true
"""


def test_a_swept_regimen_goes_through_every_command():
    write("id,lipid\na,9\nb,16\nc,0.5\n", "p.csv")
    sweep(SWEPT)
    status, found = load().status, load(group="dynamics")
    assert ((status == 4) == ((status.point == 1) | (status.dose > 1.01))).all()
    assert set(found.data_vars) >= {"L", "total_lipid", "m_j"} and "M" not in found
    assert (found.L.isnull() == (status == 4)).all() and (found.total_lipid[0, :9, 0] == 49).all()
    np.testing.assert_allclose(found.m_j[0, 0, 1:3], CASES[2]["m_j"][1:3], atol=1e-5)
    described = info("s.h5")
    assert described["format_version"] == 3 and "1 - dose" in described["treatments"][0]
    assert "A_M" in plaque("info", "s.h5").stdout
    for shard in range(2):
        sweep(described["sweep"], "--shard", f"{shard}/2", name="again")
    plaque("merge", "again.shard-0-of-2.h5", "again.shard-1-of-2.h5", "-o", "again.h5")
    assert load("again.h5", group="dynamics").equals(found)
    level = float(found.L[0, 4:6, 3].mean())
    at = ["--field", "dynamics/L", "--at", "point=a"]
    crossing = exact_csv(
        StringIO(plaque("contour", "s.h5", *at, "--at", "t=23", "--level", level).stdout)
    )
    assert 0.4 < crossing.dose.item() < 0.5
    assert len(plaque("export", "s.h5", *at).stdout.splitlines()) == 1 + 13 * 4
    plaque("plot", "s.h5", *at, "-o", "p.svg")
    assert "treatment, of any curve" in labels("p.svg")


@pytest.mark.parametrize(
    "lines, line, phrase",
    [
        ("t_stop = 3\nevery = 2\ncount = 2\nfactors = { k_L = 2 }", 8, "longer than every"),
        ("every = 2\ncount = 2\nfactors = { k_L = 2 }", 7, "never stops"),
        ("t_stop = 1\nfactors = { k_L = 0 }", 8, "above 0"),
        ("factors = { gamma = -1 }", 7, "from 0"),
        ("factors = { k_H = 1e7 }\n[[treatment]]\nfactors = { k_H = 1e7 }", 9, "k_H = 1"),
        ("t_stop = 1e-6\nevery = 2e-6\ncount = 50001\nfactors = { k_L = 2 }", 9, "100000 times"),
        ("t_stop = 1\nevery = 2\ncount = 2.5\nfactors = { k_L = 2 }", 9, "whole number"),
        ("t_start = 2\nt_stop = 1\nfactors = { k_L = 2 }", 8, "before t_start"),
        ("factors = { kappa = 2 }", 7, "cannot change"),
        ("t_stop = 1", 6, "no factors"),
    ],
)
def test_a_bad_treatment_is_refused_with_its_line(lines, line, phrase):
    said = sweep(f"{POINT}[dynamics]\ntimes = [1]\n[[treatment]]\n{lines}", code=2).stderr
    assert phrase in said and f"line {line}:" in said, said


def test_other_bad_input_is_refused():
    for text, phrase in [
        ("[[treatment]]\nfactors = { k_L = 2 }", "[dynamics]"),
        ("[dynamics]\ntimes = [1]\nstart = { M = 1, A_M = 0.5, L = 0, H = 0 }", "M ≤ A_M"),
        ("[dynamics]\ntimes = [1]\nstart = { M = 1, A_M = 2, L = 0 }", "H is missing"),
        ('gamma = "t / 10"\n[dynamics]\ntimes = [1]', "use treatments"),
        ('[output]\nfields = ["dynamics/L"]', "[dynamics]"),
    ]:
        assert phrase in sweep(POINT + text, code=2).stderr
    many = write(POINT + "[axes]\ngamma = [1, 2]")
    assert "has 2 points" in plaque("simulate", many, "--times", "1", code=2).stderr
