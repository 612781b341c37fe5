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
    vertices.drop(columns=["level", "line", "jump"], errors="ignore").to_csv("v.csv", index=False)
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


def test_jumps_are_marked_and_folds_bound_the_wedge():
    sweep(WEDGE)
    vertices = contour("--field", "p", "--level", "0")
    jumps, vertices = vertices.query("jump == 1"), vertices.query("jump == 0")
    sides = [jumps.assign(sigma_H=jumps.sigma_H + shift) for shift in (-1e-10, 1e-10)]
    below, above = (solved(side, "[parameters]\ngamma = 0.05").p.values for side in sides)
    assert len(jumps) > 3 and (below * above < -1e-6).all()
    assert (
        len(vertices) > 10 and abs(solved(vertices, "[parameters]\ngamma = 0.05").p).max() < 1e-10
    )
    folds = contour("--field", "n_equilibria")
    folds = folds[folds.sigma_L < folds.sigma_L.max()]  # The cusp has no side with three.
    sides = [folds.assign(sigma_H=folds.sigma_H + shift) for shift in (-1e-10, 1e-10)]
    counts = sum(solved(side, "[parameters]\ngamma = 0.05").n_equilibria for side in sides)
    assert len(folds) > 50 and (counts == 4).all()


def test_a_field_in_time_has_level_curves_too():
    sweep(
        "[axes]\nsigma_L = [2, 3, 4]\n[dynamics]\ntimes = [1, 3, 9]\ntolerance = 1e-10",
        "--set",
        "sigma_H=1",
    )
    vertices = contour("--field", "dynamics/mu", "--level", "0.4")
    assert len(vertices) > 2
    for row in vertices.itertuples():
        point = ["--set", f"sigma_L={row.sigma_L}", "--set", "sigma_H=1", "--tolerance", "1e-12"]
        course = exact_csv(StringIO(plaque("simulate", *point, "--times", row.t, "-o", "-").stdout))
        assert course.mu[0] == pytest.approx(0.4, abs=1e-10)


ALL = '[parameters]\nsigma_L = 0.05\n[steady]\nbranch = "all"\n[axes]\n'
PLANE = (
    "gamma = { from = 0, to = 0.25, points = 51 }\nsigma_H = { from = 0, to = 0.6, points = 51 }"
)


def test_a_level_goes_on_across_a_fold():
    sweep(ALL + "sigma_H = [0.14, 0.16]", "--set", "gamma=0.05")
    found = contour("--field", "L", "--level", "1.2")
    assert found.sigma_H.tolist() == [pytest.approx(0.15948868085, abs=1e-11)]
    sweep(ALL + PLANE, "--overwrite")
    found = contour("--field", "L", "--level", "1.2")
    assert found.line.nunique() == 1 and "jump" not in found
    on_model = solved(found, '[parameters]\nsigma_L = 0.05\n[steady]\nbranch = "all"')
    assert abs(on_model.L - 1.2).min("equilibrium").max() < 1e-10


def test_a_fold_on_a_long_edge_is_found():
    sweep(ALL + "sigma_H = [0.01, 0.17, 2000]", "--set", "gamma=0.05")
    folds = contour("--field", "n_equilibria")
    np.testing.assert_allclose(sorted(folds.sigma_H), FOLDS, atol=1e-11)


@pytest.mark.parametrize("death", ["psi_beta=0", "psi_beta=0.5"])
def test_a_fold_is_followed_to_its_cusp_on_any_grid(death):
    cusps = []
    for points in ("51", "7", "200"):
        sweep(ALL + PLANE.replace("51", points), "--overwrite", "--set", death)
        folds = contour("--field", "n_equilibria")
        assert folds.line.nunique() == 1
        cusps.append(folds.loc[folds.gamma.idxmax(), ["gamma", "sigma_H"]].to_numpy())
    np.testing.assert_allclose(cusps, [cusps[0]] * 3, rtol=1e-9)
    # Three equilibria meet there, so their spread falls as the root of the distance.
    [(gamma, sigma_H), *_] = cusps
    tip = folds.gamma.idxmax()
    slope = (folds.sigma_H[tip - 1] - sigma_H) / (folds.gamma[tip - 1] - gamma)
    for side, most in [(-1e-4, 3), (1e-4, 1)]:
        middle = sigma_H + slope * side
        axis = f"sigma_H = {{ from = {middle - 2e-5}, to = {middle + 2e-5}, points = 2001 }}"
        sweep(ALL + axis, "--overwrite", "--set", death, "--set", f"gamma={gamma + side}")
        assert load().n_equilibria.max() == most


def test_a_boundary_in_time_is_given_as_a_jump():
    sweep(plaque("example", "hysteresis").stdout)
    done = plaque("contour", "s.h5", "--field", "dynamics/L", "--level", "0.5")
    assert "jumps across the level" in done.stderr
    jumps = exact_csv(StringIO(done.stdout)).query("jump == 1")
    assert len(jumps) > 20
    late = '[parameters]\nsigma_L = 0.05\nsigma_H = 0.17\ngamma = 0.05\n[steady]\nbranch = "high"\n'
    late += '[dynamics]\nstart = "steady"\ntimes = [5000]\ntolerance = 1e-9'
    for factor, lipid in [(1 - 1e-4, 1.116), (1 + 1e-4, 0.072)]:
        solved(
            jumps.assign(t_stop=jumps.t_stop * factor, hdl_factor=jumps.hdl_factor * factor), late
        )
        np.testing.assert_allclose(load("v.h5", group="dynamics").L, lipid, atol=1e-3)


def test_bad_requests_are_refused():
    sweep(grid(4, 4) + "gamma = [0.1, 0.2]\nJ = [1, 2]")
    for bad, hint in [
        ("", "one field"),
        ("--field profile", "real field"),
        ("--field p", "there are 4"),
        ("--field p --at J=1", "hold some"),
    ]:
        assert hint in plaque("contour", "s.h5", *bad.split(), code=2).stderr
    held = ["--field", "p", "--at", "J=1", "--at", "gamma=0.1"]
    plaque("contour", "s.h5", *held, "--level", "nan", code=2)
    assert "no such level" in plaque("contour", "s.h5", *held, "--level", "-5").stderr
