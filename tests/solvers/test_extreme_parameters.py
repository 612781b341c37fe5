"""Extreme parameters and the failures at them, with values from SciPy and mpmath on the whole chain."""

import json
from pathlib import Path

import numpy as np
import pytest
from helpers import load, plaque, sweep, write
from pytest import approx
from scipy.integrate import solve_ivp

FIVE = {"sigma_L": 0.008, "sigma_H": 0.064, "psi_beta": 1, "psi_gamma": 1}
UNDERFLOWS = {"sigma_L": 1, "sigma_H": 1e-200, "delta_L": 1e-200, "delta_H": 1e-200, "k_H": 1e-200}


def settings(**parameters):
    return [word for pair in parameters.items() for word in ("--set", "{}={}".format(*pair))]


def steady(**parameters):
    return json.loads(plaque("steady", "--json", *settings(**parameters)).stdout)["equilibria"]


def simulate(times, *flags, **parameters):
    done = plaque("simulate", "--json", "--times", times, *flags, *settings(**parameters))
    return json.loads(done.stdout)


def test_a_point_without_an_equilibrium_has_no_distribution():
    text = "[parameters]\nsigma_L = 1\ndelta_H = 0\n[axes]\nsigma_H = [0.5, 3]\n"
    sweep(text + "[output]\ndistribution = true")
    found = load()
    assert list(found.status) == [1, 2] and np.isnan(found.m_j[1]).all()
    assert float(found.m_j[0].sum()) == approx(float(found.M[0]), rel=1e-12)


@pytest.mark.parametrize("more", [{}, {"psi_beta": 1e-12}])
def test_lipid_that_runs_out_stays_positive(more):
    point = {"sigma_L": 10, "sigma_H": 5, "gamma": 0.05, "k_L": 100, "delta_L": 1e-5} | more
    end = simulate("1e5", "--start", "steady", hdl_factor=10, **point)
    assert end["L"] + end["H"] == approx([0.0622456, 3994.43], rel=1e-5)


def test_the_neighbours_of_that_point_end_at_their_equilibria():
    text = (
        "[parameters]\nsigma_H = {}\ngamma = 0.05\ndelta_L = 1e-5\n{}\n[axes]\n"
        "sigma_L = {{ from = 6, to = 20, points = 15 }}\n"
        "k_L = {{ from = 10, to = 1e4, points = 16, scale = 'log' }}\n"
    )
    sweep(text.format(50, ""), name="treated")
    sweep(text.format(5, "hdl_factor = 10") + "[dynamics]\ntimes = [1e6]\nstart = 'steady'")
    for name in ("L", "H", "mu"):
        end = load(group="dynamics")[name][..., 0]
        np.testing.assert_allclose(end, load("treated.h5")[name], rtol=1e-5)


@pytest.mark.parametrize(
    "point, time",
    [
        ({"sigma_L": 0.1, "sigma_H": 0, "psi_beta": 50, "delta_L": 1, "k_L": 0.1}, 21.0071624),
        ({"sigma_L": 0.3, "sigma_H": 0.1, "psi_beta": 50, "k_L": 0.1, "kappa": 1000}, 7.02824446),
        (
            {"sigma_L": 0.01, "sigma_H": 10, "psi_beta": 5, "k_H": 100, "delta_H": 1e-4},
            10000.0000025,
        ),
    ],
)
def test_relaxation_with_load(point, time):
    [found] = steady(**point)
    assert found["stable"] and found["relaxation_time"] == approx(time, rel=1e-7)


def test_the_profile_with_load_follows_the_distribution():
    assert steady(sigma_L=1.4, sigma_H=0.8, psi_beta=2)[0]["profile"] == "peaked"
    axis = "{ from = 0.1, to = 3, points = 30 }"
    text = f"[parameters]\nJ = 3000\npsi_beta = 2\n[axes]\nsigma_L = {axis}\nsigma_H = {axis}\n"
    sweep(text + "[output]\ndistribution = true")
    found = load()
    rise = (found.m_j.max("j") / found.m_j[..., 0]).values
    ever_rises = (found.m_j.diff("j") > 0).any("j").values
    # A front within the first few classes is too narrow to show.
    is_peaked = (found.profile == 1) & (found.a_c > 0.01)
    assert ever_rises[is_peaked].all() and (rise[found.profile > 1] < 1.01).all()


def test_a_hard_point_leaves_its_neighbours_alone():
    header = "sigma_L,sigma_H,kappa,k_L,k_H,gamma,L_c,delta_L,delta_H\n"
    paper = "2.5,1,30,1,1,0.25,1,0.01,0.01\n"
    text = "[points]\nfile = 't.csv'\n[dynamics]\ntimes = [1, 1e3, 1e12]\ntolerance = 1e-10"
    write(header + paper, "t.csv")
    sweep(text, name="alone")
    write(header + paper + "3e5,3e8,4238305.92873,2e9,5e-11,5e-11,7e-6,3e-11,3e2\n", "t.csv")
    sweep(text, code=None)
    assert load().status[0] == 1
    assert (load(group="dynamics").L[0] == load("alone.h5", group="dynamics").L[0]).all()


def test_hdl_that_drains_away():
    def slope(_, y, sigma_H):
        M, A, L, H = *y[:3], y[3] if sigma_H else np.exp(y[3])
        r, eaten, offloaded = L / (1 + L), L * (30 * M - A), H * (A - M)
        drain = sigma_H - offloaded - 0.01 * H if sigma_H else M - A - 0.01
        return [r - 1.25 * M, r + eaten - offloaded - 1.25 * A, 4 + A - eaten - 0.01 * L, drain]

    exact = {"method": "Radau", "rtol": 1e-11, "atol": 1e-13}
    y = solve_ivp(slope, (0, 10), [0] * 4, args=(1,), **exact).y[:, -1]
    y = solve_ivp(slope, (10, 20), [*y[:3], np.log(y[3])], args=(0,), **exact).y[:, -1]
    point = {"sigma_L": 4, "sigma_H": 1, "hdl_factor": 0, "t_start": 10}
    assert simulate(20, **point)["H"][0] == approx(np.exp(y[3]), rel=1e-5, abs=0)
    assert simulate(50, "--distribution", **point)["L"][0] == approx(9.15497, rel=1e-5)
    axis = "{ from = 0, to = 10, points = 40 }"
    text = (
        f"[parameters]\nhdl_factor = 0\nt_start = 10\n[axes]\nsigma_L = {axis}\nsigma_H = {axis}\n"
    )
    assert ", 0 failed" in sweep(text + "[dynamics]\ntimes = [50]").stderr


@pytest.mark.parametrize("method", [[], ["--method", "implicit"], ["--method", "cohort"]])
def test_a_lesion_that_fades_keeps_its_share_and_comes_back(method):
    point = {"sigma_L": 2.5, "sigma_H": 1, "delta_L": 1, "L_c": 10}
    off = {"ldl_factor": 0, "t_start": 10, "t_stop": 1e9}
    course = simulate("200,2000,1e9,2e9", *method, **point, **off)
    assert course["f"][:3] == approx([0.17698] * 3, rel=1e-4) and course["L"][2] == 0
    assert course["L"][3] == approx(steady(**point)[0]["L"], rel=1e-5)


def test_three_equilibria_near_a_cusp():
    names = [
        "sigma_L",
        "sigma_H",
        "kappa",
        "k_L",
        "k_H",
        "gamma",
        "L_c",
        "delta_L",
        "delta_H",
        "J",
        "psi_gamma",
    ]
    values = [12.841919, 10.475339, 104.261, 0.5483, 2.663, 0.419, 4.158, 0.001089, 0.006852, 2, 0.9231]  # fmt: skip
    found = steady(**dict(zip(names, values, strict=True)))
    assert [each["L"] for each in found] == approx([28.96221, 31.66638, 36.08458], abs=1e-5)


def test_five_equilibria_are_counted_and_chosen_from():
    found = steady(**FIVE)
    assert [each["stable"] for each in found] == [True, False, True, False, True]
    [reached] = [each["L"] for each in found if each["reached"]]
    assert reached == approx(simulate("1e7", **FIVE)["L"][0], rel=1e-5)
    for branch, L in [("low", found[0]["L"]), ("high", found[4]["L"]), ("reached", reached)]:
        sweep(f"[steady]\nbranch = '{branch}'", *settings(**FIVE), name=branch)
        stored = load(f"{branch}.h5")
        assert stored.n_equilibria == 5 and float(stored.L) == approx(L, rel=1e-12)
    message = sweep("[steady]\nbranch = 'all'", *settings(**FIVE), code=3).stderr
    assert "more than three" in message and load().n_equilibria == 5 and load().status == 3


def test_an_axis_may_reach_the_largest_number():
    text = "[parameters]\nsigma_L = 1\nsigma_H = 'x / 1e308'\n[axes]\n"
    sweep(text + "x = { from = 0, to = 1e308, points = 5 }")
    assert list(load().sigma_H) == approx([0, 0.25, 0.5, 0.75, 1])


def test_the_summary_counts_failures_by_cause_and_names_the_first():
    rows = ["2.5,1,0.01,0.01,1,0", "0.008,0.064,0.01,0.01,1,1"] * 2 + [
        "1,1e-200" + ",1e-200" * 3 + ",0"
    ]
    write("\n".join(["sigma_L,sigma_H,delta_L,delta_H,k_H,psi_beta", *rows]), "t.csv")
    text = (
        "[parameters]\npsi_gamma = 'psi_beta'\n[points]\nfile = 't.csv'\n[steady]\nbranch = 'all'"
    )
    message = sweep(text, code=3).stderr
    assert "2 points, the first at point = 1: there are more than three" in message
    assert "1 point, at point = 4: the equilibria are beyond the range" in message
    sweep(text, "--shard", "0/1", "-o", "m.h5", code=3)
    merged = plaque("merge", "m.shard-0-of-1.h5", "-o", "m.h5", code=3).stderr
    assert "3 points, the first at point = 1: failed in an earlier run or a shard" in merged


@pytest.mark.parametrize(
    "point, words",
    [(UNDERFLOWS, "beyond the range"), ({"sigma_L": 1, "sigma_H": 3, "delta_H": 0}, "no finite")],
)
def test_a_start_that_fails_says_why_wherever_it_goes(point, words):
    for command in (["sbml"], *(["simulate", "--times", 1, *o] for o in ([], ["-o", "s.h5"]))):
        assert words in plaque(*command, "--start", "steady", *settings(**point), code=3).stderr


def test_steady_fields_that_fail_do_not_fail_a_solution_from_the_empty_lesion():
    command = ["simulate", "--times", 1, *settings(**UNDERFLOWS)]
    plaque(*command)
    assert "beyond the range" in plaque(*command, "-o", "s.h5").stderr


def test_figures_keep_an_existing_table():
    write("mine", "f.csv")
    command = ["figures", "--figure", 11, "--csv", "-o", "f.svg"]
    assert "--overwrite" in plaque(*command, code=2).stderr and Path("f.csv").read_text() == "mine"
    plaque(*command, "--overwrite")
    assert Path("f.csv").read_text().startswith("panel")
