"""Treatments, sensitivities and load-dependent rates, through the program."""

import io
import json

import libsbml
import numpy as np
import pandas as pd
import pytest
import roadrunner
from helpers import FIELDS, POINT, ROOT, SMALL, exact_csv, load, plaque, reference, sweep

TABLES = ROOT / "crates/core/tests/reference"
COURSES = pd.read_csv(TABLES / "courses.csv")


@pytest.mark.parametrize("case", range(9))
def test_sbml_and_simulate_match_the_table(case):
    rows = COURSES[COURSES.case == case]
    flags = [f"--set={name}={rows[name].iloc[0]}" for name in rows.columns[1:11]]
    flags += ["--start", "steady", "--branch", "high"] * (rows.start.iloc[0] == "steady")
    expected = rows[FIELDS[:4]].to_numpy()
    times = ",".join(map(str, rows.t))
    ours = json.loads(
        plaque("simulate", *flags, "--times", times, "--distribution", "--json").stdout
    )
    assert (
        abs(np.transpose([ours[n] for n in FIELDS[:4]]) - expected) <= 1e-5 * expected.max(0)
    ).all()

    text = plaque("sbml", *flags, "--distribution").stdout
    document = libsbml.readSBMLFromString(text)
    document.checkConsistency()
    assert document.getNumErrors() == 0, document.getErrorLog().toString()
    runner = roadrunner.RoadRunner(text)
    runner.integrator.relative_tolerance = 1e-10
    runner.selections = [*FIELDS[:4], *(f"m_{j}" for j in range(41))]
    theirs = np.asarray(runner.simulate(times=[0, *rows.t]))[1:]
    np.testing.assert_allclose(theirs[:, :4], expected, rtol=1e-6)
    assert (abs(theirs[:, 4:] - ours["m_j"]).max(1) <= 1e-5 * theirs[:, 4:].max(1)).all()


def test_a_point_without_a_start_gets_its_status():
    text = '[axes]\nsigma_H = [0.5, 3]\n[dynamics]\ntimes = [1]\nstart = "steady"'
    none = ["--set", "sigma_L=1", "--set", "delta_H=0"]
    sweep(text + "\n[output]\ndistribution = true", *none)
    in_time = load(group="dynamics")
    assert load().status.values.tolist() == [1, 2] and load().attrs["start"] == "steady"
    assert (
        in_time.L[1].isnull().all()
        and in_time.m_j[1].isnull().all()
        and in_time.m_j[0].notnull().all()
    )
    for command in (["simulate", "--times", "1"], ["sbml"]):
        done = plaque(*command, *none, "--set", "sigma_H=3", "--start", "steady", code=3)
        assert "no finite equilibrium" in done.stderr


def test_what_cannot_be_meant_is_refused():
    steady = '[dynamics]\ntimes = [1]\nstart = "steady"\n'
    continuum = '[dynamics]\ntimes = [1]\nmethod = "continuum"\n[output]\ndistribution = true'
    for text, phrase in [
        ("ldl_factor = [0.5, 1]", "[dynamics]"),
        ("[parameters]\nt_start = 3", "line 5"),
        (steady + '[steady]\nbranch = "all"', "one equilibrium"),
        (steady + "[parameters]\nt_start = 3\nt_stop = 2", "before t_start"),
        ("psi_beta = [0, 1]\n" + continuum, "not derived"),
        ("psi_gamma = [0, 2]", "from 0 to 1"),
        ('[output]\nfields = ["dmu_dJ"]', "real parameter"),
    ]:
        assert phrase in sweep(SMALL + text, code=2).stderr
    assert "only in time" in plaque("steady", *POINT, "--set", "ldl_factor=0.5", code=2).stderr
    assert "--start" in plaque("simulate", *POINT, "--times", "1", "--branch", "low", code=2).stderr


def test_the_hysteresis_example_has_both_outcomes():
    sweep(plaque("example", "hysteresis").stdout.replace("401", "41"))
    lipid = load(group="dynamics").L.sel(hdl_factor=3, t_stop=[5, 100], t=5000)
    np.testing.assert_allclose(lipid, [1.116, 0.0722], rtol=1e-3)


def test_derivatives_are_stored_and_printed():
    rows = pd.read_csv(TABLES / "derivatives.csv").query("sigma_L == 0.05").set_index("by")
    names = [f"d{field}_d{by}" for field in ("mu", "L") for by in rows.index.unique()]
    text = f'[axes]\nsigma_H = [0.17, 1]\n[steady]\nbranch = "all"\n[output]\nfields = {names}'
    sweep(text, "--set", "sigma_L=0.05", "--set", "gamma=0.05")
    found = load()
    for by, row in rows.iterrows():
        for field in ("mu", "L"):
            stored = found[f"d{field}_d{by}"].sel(sigma_H=0.17, equilibrium=row.equilibrium)
            assert stored == pytest.approx(row[field], rel=1e-9)
    assert found.dmu_dgamma[1, 1:].isnull().all()
    plaque("plot", "s.h5", "--field", "dmu_dgamma")
    assert (
        "sigma_L 0.79, kappa -0.63, gamma -0.57"
        in plaque("steady", *POINT, "--sensitivities").stdout
    )
    report = json.loads(plaque("steady", *POINT, "--sensitivities", "--json").stdout)
    assert report["equilibria"][0]["derivatives"]["dmu_dsigma_L"] == pytest.approx(
        0.17317946876, 1e-9
    )


def test_load_dependent_equilibria_match_the_table():
    rows = reference("load_equilibria")
    rows[list(rows.columns[:12])].drop_duplicates().to_csv("t.csv", index=False)
    fields = [*FIELDS, "relaxation_time"]
    sweep(f'[points]\nfile = "t.csv"\n[steady]\nbranch = "all"\n[output]\nfields = {fields}')
    found = exact_csv(io.StringIO(plaque("export", "s.h5").stdout)).dropna()
    np.testing.assert_allclose(found[[*FIELDS, "stable"]], rows[[*FIELDS, "stable"]], rtol=1e-10)
    np.testing.assert_allclose(found.relaxation_time, rows.relaxation_time, rtol=1e-6)
    report = json.loads(plaque("steady", *POINT, "--set", "psi_beta=1", "--json").stdout)
    assert "quintic" not in report and report["parameters"]["psi_beta"] == 1


def test_five_equilibria_are_all_found():
    """SciPy on the whole chain finds L = 0.067, 0.127, 0.174, 1.38 and 89.132 at the first point."""
    loads = "[parameters]\npsi_beta = 1\npsi_gamma = 1\nsigma_L = 0.008\n"
    sweep(loads + "[axes]\nsigma_H = [0.064, 0.2]\n[steady]\nbranch = 'high'")
    assert load().n_equilibria[0] == 5 and float(load().L[0]) == pytest.approx(89.132, abs=1e-3)


def test_load_dependent_folds_are_traced():
    head = '[parameters]\nsigma_H = 0.6\npsi_gamma = 1\n[steady]\nbranch = "low"\n[axes]\n'
    sweep(head + "sigma_L = { from = 0, to = 2, points = 41 }")
    folds = exact_csv(io.StringIO(plaque("contour", "s.h5", "--field", "n_equilibria").stdout))
    near = [fold + shift for fold in folds.sigma_L for shift in (-1e-10, 1e-10)]
    sweep(head + f"sigma_L = {near}", name="near")
    assert len(folds) > 0 and (load("near.h5").n_equilibria.values.reshape(-1, 2).sum(1) == 4).all()
