"""Every branch in a result, and level curves as numbers."""

from io import StringIO

import numpy as np
import pytest
from helpers import exact_csv, grid, info, load, plaque, reference, sweep

FOLDS = [0.141593056439, 0.221936304817]
WEDGE = """[parameters]\ngamma = 0.05\n[axes]
sigma_L = { from = 0.01, to = 0.4, points = 60 }
sigma_H = { from = 0.6, to = 0.05, points = 70 }
"""


def contour(*args):
    return exact_csv(StringIO(plaque("contour", "s.h5", *args).stdout))


def solved(vertices, more=""):
    """The model at the vertices, by way of a point table."""
    vertices.drop(columns=["level", "line"]).to_csv("v.csv", index=False)
    sweep('[points]\nfile = "v.csv"\n' + more, "--overwrite", name="v")
    return load("v.h5")


def test_all_branches_are_stored_by_increasing_lipid():
    text = '[axes]\nsigma_H = [0.1, 0.17]\n[steady]\nbranch = "all"\n[output]\ndistribution = true'
    sweep(text, "--set", "sigma_L=0.05", "--set", "gamma=0.05")
    found = load()
    rows = reference("equilibria").query("sigma_L == 0.05 and sigma_H == 0.17 and gamma == 0.05")
    assert found.m_j.dims == ("sigma_H", "equilibrium", "j") and info("s.h5")["format_version"] == 2
    np.testing.assert_allclose(found.L[1], rows.L, rtol=1e-12)
    np.testing.assert_allclose(found.m_j[1].sum("j"), rows.M, rtol=1e-12)
    assert found.stable.values.tolist() == [[1, 0, 0], [1, 0, 1]] and found.stable.dtype == np.uint8
    assert found.L[0, 1:].isnull().all() and found.m_j[0, 1:].isnull().all()
    assert len(exact_csv(StringIO(plaque("export", "s.h5").stdout))) == 6


def test_crossings_and_folds_over_one_axis():
    sweep(grid(21, 9))
    crossings = contour("--field", "p", "--level", "0", "--at", "sigma_H=1")
    assert list(crossings.columns) == ["level", "line", "sigma_L"]
    assert crossings.sigma_L.max() == pytest.approx(1.84653, abs=5e-6)
    sweep(plaque("example", "bifurcation").stdout, "--overwrite")
    np.testing.assert_allclose(
        sorted(contour("--field", "n_equilibria").sigma_H), FOLDS, atol=1e-11
    )
    on_the_saddle = contour("--field", "L", "--level", "0.1716")
    assert on_the_saddle.sigma_H.tolist() == [pytest.approx(0.17, abs=1e-4)]


def test_vertices_are_in_order_and_on_the_model():
    sweep(grid(31, 41))
    for field, levels in [("p", "-0.5,0,1"), ("mu", "0.3"), ("L", "50")]:
        vertices = contour("--field", field, "--level", levels)
        assert vertices.level.nunique() == len(levels.split(","))
        np.testing.assert_allclose(solved(vertices)[field], vertices.level, rtol=1e-12, atol=1e-12)
        steps = vertices.groupby("line")[["sigma_L", "sigma_H"]].diff().abs().max()
        assert (steps <= [1 / 3 + 1e-9, 0.2 + 1e-9]).all()


def test_no_line_runs_along_a_jump_and_folds_bound_the_wedge():
    sweep(WEDGE)
    vertices = contour("--field", "p", "--level", "0")
    assert (
        len(vertices) > 10 and abs(solved(vertices, "[parameters]\ngamma = 0.05").p).max() < 1e-10
    )
    folds = contour("--field", "n_equilibria")
    sides = [folds.assign(sigma_H=folds.sigma_H + shift) for shift in (-1e-10, 1e-10)]
    counts = sum(solved(side, "[parameters]\ngamma = 0.05").n_equilibria for side in sides)
    assert len(folds) > 50 and (counts == 4).all()


def test_a_field_in_time_has_level_curves_too():
    sweep("[axes]\nsigma_L = [2, 3, 4]\n[dynamics]\ntimes = [1, 3, 9]", "--set", "sigma_H=1")
    vertices = contour("--field", "dynamics/mu", "--level", "0.4")
    assert len(vertices) > 2
    for row in vertices.itertuples():
        point = ["--set", f"sigma_L={row.sigma_L}", "--set", "sigma_H=1", "--tolerance", "1e-12"]
        course = exact_csv(StringIO(plaque("simulate", *point, "--times", row.t, "-o", "-").stdout))
        assert course.mu[0] == pytest.approx(0.4, abs=1e-10)


def test_bad_requests_are_refused():
    sweep(grid(4, 4) + "gamma = [0.1, 0.2]\nJ = [1, 2]")
    for bad, hint in [
        ("", "one field"),
        ("--field profile", "real field"),
        ("--field p", "--at J"),
        ("--field p --at J=1", "hold some"),
    ]:
        assert hint in plaque("contour", "s.h5", *bad.split(), code=2).stderr
    held = ["--field", "p", "--at", "J=1", "--at", "gamma=0.1"]
    plaque("contour", "s.h5", *held, "--level", "nan", code=2)
    assert "no such level" in plaque("contour", "s.h5", *held, "--level", "-5").stderr
