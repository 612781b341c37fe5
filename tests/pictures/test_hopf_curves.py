"""Hopf points and curves as numbers, and how pictures mark what does not rest."""

import re
from io import StringIO
from pathlib import Path

import numpy as np
import pytest
from combinations.sweeps import Sweep
from helpers import exact_csv, plaque, sweep
from laws.test_oscillations import CASE, FIXED, circle, text

from plaque import contour, steady

LESION = {"sigma_L": 2.5, "sigma_H": 1, "J": 1}


def curves(*flags):
    done = plaque("contour", "s.h5", "--field=stable", *flags)
    assert "warning" not in done.stderr, done.stderr
    return exact_csv(StringIO(done.stdout))


def words(*flags):
    """All text of a picture."""
    plaque("plot", "s.h5", "-o", "p.svg", *flags)
    return " ".join(re.sub("<[^>]*>", " ", Path("p.svg").read_text()).split())


def plane(equations, side=9, **more):
    axes = {"x": np.linspace(-1, 1.1, side).tolist(), "y": np.linspace(-1.2, 1, side + 4).tolist()}
    options = {"axes": axes, "equations": equations, "output": {"fields": ["M", "stable"]}}
    return Sweep(parameters=LESION, **options | more).text()


@pytest.mark.parametrize("branch", ["reached", "low", "all"])
@pytest.mark.parametrize("influxes", [[2, 9], [7, 6, 5, 4], [4, CASE["hopf"]["sigma_L"], 6]])
def test_the_hopf_point_of_the_table(branch, influxes):
    # On the Hopf point itself, the state that these branches store is neither stable nor unstable.
    sweep(
        text(influxes, ["stable"], branch=branch),
        code=3 * (len(influxes) == 3 and branch != "reached"),
    )
    for found in (curves(), contour("s.h5", "stable")):
        for name, value in CASE["hopf"].items():
            np.testing.assert_allclose(found[name], [value], rtol=1e-10)


def test_a_hopf_point_needs_no_dense_eigenvalues():
    sweep(text([4, 6], ["stable"], branch="low", parameters=FIXED | {"J": 5000}))
    # The equations of M and A_M are closed under these laws, so J does not matter.
    np.testing.assert_allclose(curves().sigma_L, [CASE["hopf"]["sigma_L"]], rtol=1e-10)


@pytest.mark.parametrize("branch", ["reached", "all"])
def test_a_closed_hopf_curve(branch):
    equations = {name: f"(2 + y) * ({slope})" for name, slope in circle("0.49 - x^2 - y^2").items()}
    sweep(plane(equations, branch=branch))
    found = curves()
    assert set(found.line) == {0} and (found.iloc[0] == found.iloc[-1]).all()
    np.testing.assert_allclose(np.hypot(found.x, found.y), 0.7, rtol=1e-10)
    np.testing.assert_allclose(found.frequency, 2 + found.y, rtol=1e-10)
    turns = np.diff(np.unwrap(np.arctan2(found.y, found.x)))
    assert abs(turns.sum()) == pytest.approx(2 * np.pi) and abs(turns).sum() == pytest.approx(
        2 * np.pi
    )


# Z has three states for |x| < 0.6. Only at the highest does the swing grow, and only for y > 0.1.
SWITCH = {"Z": "0.6415002990995842 * x + (Z - 3) - (Z - 3)^3"}
SWITCH |= circle("y - 0.1 - 4 * (1 - hill(Z, 3, 60))")


def test_folds_and_a_hopf_curve_on_a_state_that_is_not_stored():
    sweep(plane(SWITCH, branch="low"))
    found = curves()
    folds, hopf = found[found.frequency == 0], found[found.frequency > 0]
    np.testing.assert_allclose(abs(folds.x), 0.6, rtol=1e-10)
    assert folds.line.nunique() == 2 and hopf.x.min() < -0.4
    np.testing.assert_allclose(hopf.frequency, 1, rtol=1e-10)
    constants = {"x": hopf.x.values, "y": -1}
    states = steady(**LESION, equations=SWITCH, constants=constants, branch="all")["Z"]
    rates = hopf.y.values[:, None] - 0.1 - 4 / (1 + (states / 3) ** 60)
    assert (np.nanmin(abs(rates), axis=1) < 1e-10).all()
    picture = words("--field=n_equilibria")
    assert "Hopf curve" in picture and "fold" in picture


@pytest.mark.parametrize("x", [-0.5998, -0.5999999])
def test_a_pair_of_equilibria_that_differs_in_one_amount_alone(x):
    found = steady(**LESION, equations=SWITCH, constants={"x": x, "y": 1}, branch="all")["Z"]
    np.testing.assert_allclose(
        np.sort(found), 3 + np.sort(np.roots([-1, 0, 1, 0.6415002990995842 * x])), rtol=1e-9
    )


@pytest.mark.parametrize("load", ["", "psi_gamma = 0.3\nJ = 20"])
def test_the_built_in_laws_have_only_their_folds(load):
    axes = "sigma_L = { from = 0, to = 0.2, points = 21 }\nsigma_H = { from = 0, to = 0.4, points = 21 }"
    sweep(f'[parameters]\ngamma = 0.05\n{load}\n[axes]\n{axes}\n[output]\nfields = ["stable"]')
    found = exact_csv(StringIO(plaque("contour", "s.h5", "--field=stable").stdout))
    folds = exact_csv(StringIO(plaque("contour", "s.h5", "--field=n_equilibria").stdout))
    assert len(found) > 5 and (found.frequency == 0).all()
    np.testing.assert_array_equal(found[["sigma_L", "sigma_H"]], folds[["sigma_L", "sigma_H"]])


def test_no_curve_and_bad_flags_are_said():
    sweep(text([1, 2], ["stable", "behaviour"]))
    assert "no fold and no Hopf point" in plaque("contour", "s.h5", "--field=stable").stderr
    assert (
        "leave out --level"
        in plaque("contour", "s.h5", "--field=stable", "--level=1", code=2).stderr
    )
    assert "or stable" in plaque("contour", "s.h5", "--field=behaviour", code=2).stderr


def test_an_axis_called_frequency_keeps_its_column():
    equations = circle("frequency - 1")
    options = {"axes": {"frequency": [0.5, 1.4]}, "output": {"fields": ["stable"]}}
    sweep(Sweep(parameters=LESION, equations=equations, **options).text())
    found = exact_csv(StringIO(plaque("contour", "s.h5", "--field=stable").stdout))
    np.testing.assert_allclose(found[["frequency", "contour_frequency"]], [[1, 1]], rtol=1e-10)


def test_a_level_of_a_cycle():
    options = {"axes": {"g": [0.2, 0.5, 0.9]}, "output": {"fields": ["X_max"]}, "branch": "all"}
    sweep(Sweep(parameters=LESION, equations=circle("g"), **options).text())
    np.testing.assert_allclose(contour("s.h5", "X_max", [2.8])["g"], [0.64], rtol=3e-4)


@pytest.mark.parametrize("stored", [[], ["behaviour"]])
def test_a_map_tells_an_oscillation_from_growth_without_bound(stored):
    equations = circle("x") | {"G": "1 + (y - 0.45) * G"}
    sweep(plane(equations, side=14, output={"fields": ["M", *stored]}))
    for field in ["M", "status", *stored]:
        picture = words(f"--field={field}")
        assert "oscillates" in picture and "grows without bound" in picture, field
        assert "equilibrium" not in picture, field
    assert "oscillates" in words("--field=M", "--at=y=-1.2")


@pytest.mark.parametrize("stored", [[], ["stable"]])
def test_an_unstable_state_is_marked_on_a_branch_that_stores_it(stored):
    sweep(plane(circle("x + y / 9"), side=14, branch="low", output={"fields": ["M", *stored]}))
    assert "unstable" in words("--field=M") and "unstable" in words("--field=M", "--at=y=1")
    assert "unstable" not in words("--field=M", "--range=x=-1:-0.4")


def test_a_bifurcation_diagram_has_its_hopf_point_and_its_cycle():
    influxes = np.linspace(4, 6, 6).tolist()
    sweep(text(influxes, ["M", "L", "M_min", "M_max"], branch="all"))
    assert "Hopf point" in words("--field=L") and "extremes" not in words("--field=L")
    assert "extremes of the oscillation" in words("--field=M")
