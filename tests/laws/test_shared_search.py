"""On a grid, neighbours share the search for equilibria. That must change nothing but the time."""

import numpy as np
import pytest
from helpers import datasets, info, load, plaque, sweep

from plaque import steady

from differences import maps  # isort: skip

pytestmark = pytest.mark.filterwarnings("ignore::plaque.SolverWarning")

FIELDS = ["M", "A_M", "L", "H", "mu", "f", "a_c", "p", "stable"]
CUSP = {"rates": {"emigration": "gamma * (1 - hill(a, 0.3, 4))"}, "J": 6}
DELAY = {"P": "M - P", "S": "P - S"}
HOPF = {"rates": {"recruitment": "1 - hill(S, K, n)"}, "equations": DELAY, "J": 2}
FILE = """
[parameters]
J = 6
[rates]
emigration = "gamma * (1 - hill(a, 0.3, 4))"
[axes]
sigma_L = { from = 0, to = 2, points = 150 }
sigma_H = { from = 0, to = 3, points = 141 }
"""


def as_every_point(**options):
    """The shared result, once it is held to the search at every point."""
    options = {"fields": FIELDS} | options
    shared, searched = steady(**options), steady(**options, search="every point")
    for name in searched:
        np.testing.assert_allclose(shared[name], searched[name], 1e-9, 1e-12, err_msg=name)
    # Else no point has followed its neighbours.
    assert (shared["L"] != searched["L"])[np.isfinite(searched["L"])].any()
    return shared


@pytest.mark.parametrize("branch", ["reached", "low", "high", "all"])
@pytest.mark.parametrize("order", [1, -1])
def test_a_map_across_a_cusp(branch, order):
    sigma_l, sigma_h = np.ix_(np.linspace(0, 2, 131), np.linspace(3, 0, 140))[::order]
    found = as_every_point(sigma_L=sigma_l, sigma_H=sigma_h, branch=branch, **CUSP)
    assert {1, 3} <= set(found["n_equilibria"].ravel())


@pytest.mark.parametrize("branch", ["reached", "low"])
def test_a_map_across_a_hopf_curve(branch):
    half, power = np.meshgrid(np.linspace(0.1, 0.5, 50), np.linspace(4, 20, 53))
    constants = {"K": half, "n": power}
    found = as_every_point(sigma_L=1.5, sigma_H=1, constants=constants, branch=branch, **HOPF)
    assert 0.1 < (found["stable"] == 1).mean() < 0.9


def island():
    """A map with nodes 8 apart, and the square of the distance from the middle of a cell."""
    x, y = np.ix_(np.arange(129.0), np.arange(129.0))
    return {"x": x, "y": y}, "((x - 60)^2 + (y - 76)^2)"


def test_an_island_of_oscillations_between_the_nodes():
    constants, square = island()
    rates = {"recruitment": f"1 - hill(S, 0.2, 4 + 7.5 * exp(-{square} / 400))"}
    point = {"sigma_L": 1.5, "sigma_H": 1, "J": 2, "equations": DELAY, "branch": "low"}
    found = as_every_point(rates=rates, constants=constants, **point)
    assert found["stable"][::8, ::8].all() and not found["stable"].all()


def test_an_island_of_further_equilibria_between_the_nodes():
    # The influx comes only near L = 10, far above the equilibrium that the lesion reaches.
    constants, square = island()
    extra = f"0.51 / (1 + {square} / 400) * exp(-ln(L / 10)^2)"
    equations = {"L": f"sigma_L - hill(L, 0.1, 1) + {extra}"}
    found = as_every_point(sigma_L=0.485, sigma_H=1, J=2, equations=equations, constants=constants)
    counts = found["n_equilibria"]
    assert (counts[::8, ::8] == 1).all() and counts.max() == 3


def test_a_wedge_of_folds_that_runs_between_two_rows_of_nodes():
    x, y = np.ix_(np.arange(129.0), np.arange(129.0))
    equations = {"L": "sigma_L + (x - 64) / 128 + (0.6 + y / 1500) * hill(L, 1.3, 8) - L"}
    found = as_every_point(
        sigma_L=1, sigma_H=1, J=2, equations=equations, constants={"x": x, "y": y}
    )
    counts = found["n_equilibria"]
    assert (counts[::8, ::8] == 1).all() and counts.max() == 3


@pytest.mark.parametrize("shape", [(300,), (2, 200, 3), (40, 3, 50), (35, 36, 2), (34, 35, 36)])
def test_any_long_axes_share(shape):
    ends = {"sigma_L": (0.1, 2), "sigma_H": (0.5, 2), "gamma": (0.2, 0.3)}
    axes = np.ix_(
        *(np.geomspace(*pair, side) for pair, side in zip(ends.values(), shape, strict=False))
    )
    as_every_point(**{"sigma_H": 1} | dict(zip(ends, axes, strict=False)), **CUSP)


def test_totals_absent_amounts_runaways_and_bad_rates():
    equations = {"T": "L - 0.5", "N": "N * (L - 1) - N^2"}
    rates = {"proliferation": "r", "emigration": "gamma * (2.9 - sigma_L)"}
    sigma_l, rate = np.ix_(np.linspace(0.2, 3, 70), np.linspace(0, 1.8, 67))
    laws = {"rates": rates, "equations": equations, "constants": {"r": rate}}
    found = as_every_point(sigma_L=sigma_l, sigma_H=4, J=3, fields=[*FIELDS, "T", "N"], **laws)
    assert set(found["status"].ravel()) >= {1, 4}
    assert {np.inf, -np.inf} <= set(found["T"].ravel())


def test_a_formula_may_take_a_point_far_from_its_neighbours():
    # Only at x = 61 does a switch have three states, and the lowest hardly notices.
    text = """
        [parameters]
        sigma_H = 1
        J = "2 + (x > 100)"
        k_H = "1 + 2 * (x > 60.5) * (x < 61.5)"
        gamma = "0.5 - 0.004 * x"
        [equations]
        X = "0.01 + k_H * hill(X, 1, 4) - X"
        [rates]
        offloading = "H * a"
        [axes]
        x = { from = 0, to = 128, points = 129 }
        sigma_L = { from = 1, to = 2, points = 40 }
    """
    sweep(text)
    sweep(f'{text}\n[steady]\nsearch = "every point"', name="every")
    shared, searched = load(), load("every.h5")
    assert (shared.n_equilibria[61] == 3).all() and (shared.status[-1] == 4).all()
    for name in searched:
        np.testing.assert_allclose(shared[name], searched[name], 1e-9, err_msg=name)


def test_threads_shards_and_python_give_the_same_bits():
    sweep(FILE, "--threads=1")
    expected = datasets("s.h5")
    sweep(FILE, "--threads=3", name="threads")
    for shard in range(3):
        sweep(FILE, f"--shard={shard}/3", name="apart")
        sweep(FILE, f"--shard={shard}/3", "--in-place", name="together")
    plaque("merge", *(f"apart.shard-{shard}-of-3.h5" for shard in range(3)), "--output=apart.h5")
    plaque("merge", "--output=together.h5", "--in-place")
    for name in ("threads", "apart", "together"):
        assert datasets(f"{name}.h5") == expected, name
    stored = load()
    axes = {"sigma_L": stored.sigma_L.values[:, None], "sigma_H": stored.sigma_H.values}
    np.testing.assert_array_equal(steady(**axes, **CUSP)["L"], stored.L)


def test_the_search_is_part_of_a_sweep():
    sweep(FILE, "--shard=0/2")
    every = f'{FILE}[steady]\nsearch = "every point"'
    assert "steady.search" in sweep(every, "--shard=0/2", code=2).stderr
    sweep(every, name="every")
    assert info("every.h5")["format_version"] == 5
    sweep(f'{FILE}[steady]\nsearch = "shared"', name="shared")
    assert info("shared.h5")["format_version"] == 4
    assert "every point" in sweep(every.replace("every point", "all"), code=2).stderr
    with pytest.raises(ValueError, match="every point"):
        steady(sigma_L=1, sigma_H=1, search="all")


@pytest.mark.parametrize("is_spoilt", [False, True])
def test_maps_under_random_laws_agree_with_their_points(monkeypatch, is_spoilt):
    def spoilt(options, **more):
        return solve(options | {"k_L": 1 + 1e-6 * ("search" in more)}, **more)

    solve = maps.solved_alone
    if is_spoilt:
        monkeypatch.setattr(maps, "solved_alone", spoilt)
        monkeypatch.setattr(maps, "is_rounding", lambda *_: False)
    tally = maps.check_maps(np.random.default_rng(3), 1 if is_spoilt else 5, 33)
    assert bool(tally.wrong) == is_spoilt, tally.wrong[:3]
