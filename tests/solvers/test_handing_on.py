"""Points that a shortcut cannot settle, against SciPy on the whole chain."""

import sys
from itertools import pairwise

import numpy as np
import pytest
import tomllib
from combinations.own_laws import terms
from combinations.sweeps import DEFAULTS
from helpers import ROOT, load, plaque
from scipy.integrate import solve_ivp
from scipy.stats import binom

from plaque import simulate, steady

import differential  # isort: skip


def solve(name, **options):
    path = ROOT / f"tests/faults/{name}.toml"
    said = plaque("sweep", path, "-o", "s.h5", **options).stderr
    return tomllib.loads(path.read_text()), said


def slope(_, y, values):
    gains, losses, slopes, _ = terms({}, {}, values | {"L": y[0], "H": y[1]}, y[2:])
    return np.array([*slopes.values(), *(gains - losses)])


def by_scipy(values, start, times):
    """L, H and m_j at the later times. `values` gives the parameters from each time on."""
    states = [np.array(start, dtype=float)]
    for (begin, end), now in zip(pairwise(times), values, strict=True):
        done = solve_ivp(
            slope, [0, end - begin], states[-1], "LSODA", args=(now,), rtol=1e-13, atol=1e-30
        )
        states.append(done.y[:, -1])
    return np.array(states[1:])


def at_rest(parameters):
    found = steady(**parameters, distribution=True)
    return [found["L"], found["H"], *found["m_j"]]


def assert_same_cells(found, expected, share):
    assert (abs(found - expected) <= share * expected.max(axis=-1, keepdims=True)).all()


def test_blocked_uptake():
    given, _ = solve("blocked-uptake")
    treated = DEFAULTS | given["parameters"] | {"k_L": 1e-4}
    expected = by_scipy([treated] * 3, at_rest(given["parameters"]), [0, 5, 25, 50])
    found = load(group="dynamics")
    assert_same_cells(found.L.values, expected[:, 0], 1e-5)
    assert_same_cells(found.M.values, expected[:, 2:].sum(axis=1), 1e-5)


def test_a_lesion_that_dies_out():
    solve("dying-lesion")
    found = load(group="dynamics")
    np.testing.assert_allclose([found.M[0], found.H[0]], [8.276795e-9, 45.11884], rtol=1e-5)


@pytest.mark.parametrize("name", ["laden-start", "cohort-panic"])
def test_a_start_with_laden_cells(name):
    given, _ = solve(name)
    values, start = DEFAULTS | given["parameters"], given["dynamics"]["start"]
    mean_load = (start["A_M"] / start["M"] - 1) / (values["kappa"] - 1)
    cells = start["M"] * binom.pmf(np.arange(values["J"] + 1), values["J"], mean_load)
    expected = by_scipy(
        [values], [start["L"], start["H"], *cells], [0, *given["dynamics"]["times"]]
    )
    assert_same_cells(load(group="dynamics").m_j.values, expected[:, 2:], 1e-5)


def test_a_late_dose_keeps_the_tolerance():
    given, _ = solve("late-dose")
    plain = DEFAULTS | given["parameters"]
    treated = plain | {"k_L": 10, "sigma_H": 5}
    times = [1e6, 1000000.001, 1000000.5, 1000001, 1000003]
    expected = by_scipy([treated] * 3 + [plain], at_rest(given["parameters"]), times)
    assert_same_cells(load(group="dynamics").m_j.values, expected[[0, 1, 3], 2:], 1e-9)


def test_a_tolerance_that_rounding_spoils_is_named():
    given, said = solve("finest-tolerance", code=3)
    assert "rounding" in said and "1e-10" in said and "fold" not in said
    found = simulate(
        [70], **given["parameters"], start="steady", treatments=given["treatment"], tolerance=1e-10
    )
    # From the classical Runge–Kutta method in 80 bits, with 4 and 8 million steps alike.
    assert found["H"][0] == pytest.approx(4.179274838329971e-19, rel=1e-9, abs=0)


def test_the_continuum_gives_up_without_hdl():
    _, said = solve("continuum-without-hdl", code=3)
    assert "another method" in said


def test_stability_is_established_at_extreme_rates():
    solve("unknown-stability")
    assert (load().status == 1).all() and load().stable[:, 0].all()


def test_the_slowest_mode_may_be_that_of_nearly_full_cells():
    point = {
        "sigma_L": 0.01,
        "sigma_H": 0.01,
        "delta_L": 5,
        "delta_H": 5,
        "gamma": 1,
        "psi_gamma": 1,
    }
    found = steady(**point, fields=["relaxation_time"])
    assert found["relaxation_time"] == pytest.approx(0.8633002, rel=1e-6)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(("proliferation", "code"), [(0, 0), (1e-4, 1)])
def test_shortcuts_agree_with_the_general_solver_and_no_other(monkeypatch, proliferation, code):
    monkeypatch.setattr(differential, "GENERAL", {"rates": {"proliferation": proliferation}})
    monkeypatch.setattr(sys, "argv", ["", "--steady=8000", "--courses=360", "--laws=0", "--maps=0"])
    assert differential.main() == code


@pytest.mark.filterwarnings("ignore")
def test_hdl_without_a_loss_builds_up_before_a_faint_lesion_starts():
    rng = np.random.default_rng(0)
    points = differential.draw_parameters(rng, 2000, has_load=True)
    points |= {"sigma_L": np.zeros(2000), "delta_H": np.zeros(2000)}
    tally = differential.Tally()
    differential.compare(steady, points, ["L"], tally)
    assert not tally.wrong and not tally.unchecked
