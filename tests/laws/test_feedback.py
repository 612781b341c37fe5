"""Steady states under laws with feedback: every equilibrium, and the one that the empty lesion reaches."""

import json
import re
import sys
import warnings

import numpy as np
import pytest
import tomllib
from helpers import ROOT, load, plaque, sweep, write

from plaque import SolverWarning, simulate, steady

import differential  # isort: skip
from differences import dense, families, under_laws  # isort: skip

FAMILIES = json.loads((ROOT / "crates/core/tests/reference/feedback.json").read_text())
POINT = {"sigma_L": 2.5, "sigma_H": 1}
PARAMETERS = "[parameters]\nsigma_L = 2.5\nsigma_H = 1\n"
BISTABLE = {"sigma_L": 0.05, "sigma_H": 0.17, "gamma": 0.05, "J": 4}
pytestmark = pytest.mark.filterwarnings("error::plaque.SolverWarning")


def fault(name):
    return (ROOT / f"tests/faults/{name}.toml").read_text()


def options_of(name):
    file = tomllib.loads(fault(name))
    laws = {key: file.get(key, {}) for key in ("rates", "equations", "constants")}
    return file.get("parameters", {}) | laws


def listed(name):
    done = plaque("steady", ROOT / f"tests/faults/{name}.toml", "--json")
    assert done.stderr == ""
    return json.loads(done.stdout)["equilibria"]


@pytest.mark.parametrize("family", FAMILIES, ids=lambda family: family["name"])
def test_every_equilibrium_of_the_table_is_found_alone_and_in_company(family):
    points = family["points"]
    laws = {key: family[key] for key in ("rates", "equations", "J")}

    def solve(chosen, branch):
        columns = {name: [point[name] for point in chosen] for name in (*POINT, "b", "K")}
        constants = {name: columns.pop(name) for name in ("b", "K")}
        return steady(**laws, **columns, constants=constants, branch=branch)

    for chosen in [points, *([point] for point in points)]:
        reached = solve(chosen, "reached")
        for index, point in enumerate(chosen):
            assert reached["n_equilibria"][index] == len(point["equilibria"])
            expected = point["equilibria"][point["reached"] - 1]
            assert reached["L"][index] == pytest.approx(expected["L"], rel=1e-10)
        chosen = [point for point in chosen if len(point["equilibria"]) <= 3]
        every = solve(chosen, "all")
        for index, point in enumerate(chosen):
            for rank, expected in enumerate(point["equilibria"]):
                assert every["stable"][index, rank] == (expected["growth_rate"] < 0)
                for name in expected.keys() - {"growth_rate"}:
                    assert every[name][index, rank] == pytest.approx(expected[name], rel=1e-10)


@pytest.mark.parametrize("simd", ["", "scalar"])
@pytest.mark.parametrize(
    ("name", "right", "digits"),
    [
        ("wrong-reached", {"L": 0.18765835929, "M": 2.0226333889}, 10),
        ("core-missed", {"N": 0.4483604, "L": 0.0327935}, 7),
        ("ratchet", {"N": 0.7076659, "L": 0.4371462}, 7),
        ("conserved", {"L": 1.66533751582, "R": 0, "B": 0}, 10),
        ("search-lost", {"L": 0.52873848484}, 10),
        ("false-oscillation", {"L": 566.6513249}, 7),
        ("near-hopf", {"x": 1, "y": 1.999}, 10),
        ("tally", {"L": 1.66533752, "cleared": np.inf}, 8),
    ],
)
def test_the_steady_state_is_where_the_course_ends(name, right, digits, simd):
    assert "warning" not in sweep(fault(name), env={"PLAQUE_SIMD": simd}).stderr
    found = load()
    assert found.status == 1
    (of_command,) = (each for each in listed(name) if each["reached"])
    assert of_command["stable"] and of_command["relaxation_time"] > 0
    for key, value in right.items():
        assert found[key].item() == pytest.approx(value, abs=10.0**-digits)
        assert (of_command[key] is None) if value == np.inf else of_command[key] == found[key]


def test_a_switch_has_both_of_its_states_and_the_saddle_between():
    found = listed("missed-stable")
    (on,) = (each for each in found if each["X"] > 2)
    assert len(found) == 3 and on["stable"]
    assert [on["L"], on["X"]] == pytest.approx([0.60818098824, 2.3893769302], rel=1e-10)
    sweep(fault("toggle"))
    np.testing.assert_allclose(load().L, [1.67788827, 2.05662758, 2.89560283], rtol=3e-9)
    assert load().stable.values.tolist() == [1, 0, 1]


def test_rounding_in_a_formula_makes_no_root_alone_or_in_company():
    sweep(fault("core-in-company"))
    assert [load().L[0], load().N[0]] == pytest.approx([0.02226, 0.4436], rel=2e-4)
    for name in ("core-stalls", "core-map"):
        assert "may be missing" not in sweep(fault(name), name=name).stderr
        found = load(f"{name}.h5").stack(point=[...])
        assert not (found.N > 1e12).any()
        branch = "low" if name == "core-map" else "reached"
        for index in range(0, found.point.size, 1 + found.point.size // 50):
            own = found.isel(point=index)
            options = options_of(name) | {
                key: own[key].item() for key in POINT if key in own.coords
            }
            with warnings.catch_warnings(action="ignore"):
                alone = steady(**options, branch=branch)
            assert (alone["status"], alone["n_equilibria"]) == (own.status, own.n_equilibria)
            np.testing.assert_allclose(alone["N"], own.N, rtol=1e-6)


def test_a_formula_that_rounds_to_zero_makes_no_root():
    # The first term is 1, so X grows for ever. But from X = 1e3 on, rounding makes it anything.
    equations = {"X": "(1 + X^4) * (1 - hill(X, 1, 4)) - X / (2 + X)"}
    with pytest.warns(SolverWarning):
        found = steady(**POINT, J=4, equations=equations, branch="high")
    assert found["status"] != 1 and found["n_equilibria"] == 0


@pytest.mark.parametrize("branch", ["low", "high", "all"])
@pytest.mark.parametrize("name", ["conserved", "ratchet"])
def test_a_line_of_equilibria_counts_once_where_the_course_ends(name, branch):
    reached, other = (steady(**options_of(name), branch=own) for own in ("reached", branch))
    assert other["n_equilibria"] == 1
    for key in ("L", *options_of(name)["equations"]):
        assert other[key].flat[0] == pytest.approx(reached[key], rel=1e-8)


def test_a_state_that_history_chose_has_no_derivative():
    found = steady(**options_of("ratchet"), fields=["dL_dsigma_L", "dN_dsigma_L"])
    assert np.isnan(found["dL_dsigma_L"]) and np.isnan(found["dN_dsigma_L"])
    dormant = steady(**options_of("conserved"), fields=["dL_dsigma_L", "relaxation_time"])
    plain = steady(**POINT, fields=["dL_dsigma_L", "relaxation_time"])
    for name in ("dL_dsigma_L", "relaxation_time"):
        assert dormant[name] == pytest.approx(plain[name], rel=1e-8)


@pytest.mark.parametrize(
    "equations",
    [
        {"R": "0.3 * B - 7 * L * R", "B": "7 * L * R - 0.3 * B"},
        {"B": "max(0, L - 50) * (1 - B)"},
        {"B": "0"},
    ],
)
def test_an_amount_that_stays_absent_leaves_every_equilibrium_as_it_is(equations):
    found = steady(**BISTABLE, rates={"death": "1 + B"}, equations=equations, branch="all")
    plain = steady(**BISTABLE, branch="all")
    np.testing.assert_allclose(found["L"], plain["L"], rtol=1e-10)
    assert (found["stable"] == plain["stable"]).all() and (found["B"] == 0).all()


def test_a_conserved_difference_keeps_its_value():
    equations = {"R": "3 * M - 3 * R * B", "B": "M - R * B"}
    found = steady(**POINT, J=4, rates={"death": "1 + B"}, equations=equations, fields=["M", *"RB"])
    assert [found["R"], found["B"]] == pytest.approx(np.sqrt(found["M"] / 3) * np.array([3, 1]))


def test_states_at_one_lipid_are_in_the_order_of_their_amounts():
    found = steady(**POINT, J=2, equations={"X": "0.1 + 3 * hill(X, 1, 4) - X"}, branch="all")
    roots = np.roots([-1, 3.1, 0, 0, -1, 0.1])
    np.testing.assert_allclose(found["X"], np.sort(roots[np.isreal(roots)].real), rtol=1e-10)


def test_a_running_total_starts_at_zero_and_leaves_the_rest_alone():
    text = fault("tally") + '[derived]\nfirst = "initial(cleared)"\n'
    sweep(text)
    assert load(group="dynamics").cleared.item() == pytest.approx(9.98741793, rel=1e-6)
    assert load().first == 0
    assert "INF" not in plaque("sbml", "s.toml").stdout.upper().replace("INFLUX", "")
    # A total may stand before an amount that is solved.
    equations = {"net": "L - 5", "P": "released - P", "cleared": "offloaded"}
    found = steady(**POINT, equations=equations, fields=[*equations, "A_M", "dP_dk_L", "dA_M_dk_L"])
    assert (found["net"], found["cleared"]) == (-np.inf, np.inf)
    np.testing.assert_allclose([found["P"], found["dP_dk_L"]], [found["A_M"], found["dA_M_dk_L"]])


def test_a_total_that_stops_growing_has_what_the_course_adds_up():
    equations = {"excess": "max(0, L - 0.6)", "never": "max(0, L - 9)", "cleared": "offloaded"}
    point = {"sigma_L": 3, "sigma_H": 4, "J": 4}
    found = steady(**point, equations=equations)
    area = simulate([50], **point, derived={"over": "area(max(0, L - 0.6))"}, tolerance=1e-9)
    assert found["excess"] == pytest.approx(area["over"], rel=1e-6)
    assert (found["never"], found["cleared"]) == (0, np.inf)


@pytest.mark.parametrize("distance", [0.3, 1e-2, 1e-4, 1e-7])
def test_an_oscillation_lasts_only_beyond_the_hopf_point(distance):
    """The Brusselator has that at b = 2."""
    equations = {"x": "1 - (b + 1) * x + x^2 * y", "y": "b * x - x^2 * y"}
    with pytest.warns(SolverWarning, match=r"1, the first at \[1\]: the lesion oscillates"):
        found = steady(
            **POINT, J=2, equations=equations, constants={"b": [2 - distance, 2 + distance]}
        )
    assert found["y"][0] == pytest.approx(2 - distance) and found["status"].tolist() == [1, 2]


def test_a_cycle_around_a_lone_stable_equilibrium_is_seen():
    """About (2, 2), r' = −r·((r² − 0.6)² + s)/10 has a stable and an unstable cycle if s < 0."""
    pull = "(((x - 2)^2 + (y - 2)^2 - 0.6)^2 + s) / 10"
    equations = {"x": f"(2 - x) * {pull} - (y - 2) / 4", "y": f"(2 - y) * {pull} + (x - 2) / 4"}
    with pytest.warns(SolverWarning, match="oscillates"):
        found = steady(**POINT, J=2, equations=equations, constants={"s": [-0.1, -1e-3, 1e-3, 0.1]})
    assert found["status"].tolist() == [2, 2, 1, 1] and (found["n_equilibria"] == 1).all()


def test_a_run_says_where_its_check_shows_a_missing_equilibrium():
    # The saddle inside so steep a switch lies between two neighbouring floating-point numbers.
    equations = {"X": "0.1 + 1 + tanh(n * (X - 1.3)) - X"}
    laws = f"{PARAMETERS}J = 2\n[equations]\nX = '{equations['X']}'\n"
    said = sweep(laws + "[axes]\nn = [5, 1e20, 1e21]").stderr
    assert "warning: at 2 points, the first at n = 1e20: some equilibria may be" in said
    assert load().n_equilibria.values.tolist() == [3, 2, 2] and (load().status == 1).all()
    assert "may be missing" in plaque("steady", write(laws + "[constants]\nn = 1e20")).stderr
    with pytest.warns(
        SolverWarning, match=r"1, the first at \[1\]: some equilibria may be missing"
    ):
        steady(**POINT, J=2, equations=equations, constants={"n": [5, 1e20]})


def test_advice_is_given_only_where_it_applies():
    text = PARAMETERS + "[equations]\nx = '1 - 4 * x + x^2 * y'\ny = '3 * x - x^2 * y'\n"
    said = sweep(text + "[dynamics]\ntimes = [1]\nstart = 'steady'").stderr
    assert "oscillates" in said and '"all"' not in said
    said = plaque("steady", "s.toml").stderr
    assert "oscillates" in said and "branch" not in said


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(("branch", "code"), [("reached", 0), ("high", 1)])
def test_steady_states_agree_with_long_courses_and_no_others(monkeypatch, branch, code):
    def of_branch(**options):
        return steady(**{"branch": branch} | options)

    monkeypatch.setattr(under_laws.plaque, "steady", of_branch)
    arguments = [
        "--steady=0",
        "--courses=0",
        "--laws=700",
        "--maps=0",
        f"--scipy={4 if code == 0 else 0}",
    ]
    monkeypatch.setattr(sys, "argv", ["", *arguments])
    assert differential.main() == code


@pytest.mark.parametrize(("name", "count"), [("core-twice", 1), ("core-hidden-pair", 3)])
@pytest.mark.parametrize("simd", [{}, {"PLAQUE_SIMD": "scalar"}])
def test_rounding_in_full_cells_neither_doubles_nor_hides_an_equilibrium(name, count, simd):
    text = (ROOT / f"tests/faults/{name}.toml").read_text()
    text = re.sub(r"sigma_L = (.*)", r"sigma_L = '(1 + 1.25e-10 * k) * \1'", text)
    sweep(f"{text}[axes]\nk = {list(range(-8, 8))}", env=simd)
    assert (load().n_equilibria == count).all()


def test_a_switch_is_found_in_both_of_its_states_beside_a_large_pool():
    # The core holds 2e4 at all three equilibria, which is far from every usual start.
    free = "(kappa * M - A_M)"
    rates = {
        "uptake": "(k_L * L + 2.18 * P + 0.0788 * N) * (1 - a)",
        "recruitment": "L / (L_c + L) + N / (1 + N)",
        "death": "1 + 1.4 * hill(a, 0.5, 4)",
        "proliferation": "1.12 * X / (1 + X) / (1 + M)",
    }
    equations = {
        "P": f"released - 2.18 * P * {free} - 1.27 * P",
        "L": f"sigma_L - k_L * L * {free} - delta_L * L",
        "N": f"1.27 * P - 0.0788 * N * {free}",
        "X": "(2.36 + 0.2 * L) * (1 - hill(Y, 1, 3)) - X",
        "Y": "5.54 * (1 - hill(X, 1, 3)) - Y",
    }
    point = {"sigma_L": np.linspace(2.8, 3, 32), "sigma_H": 1.675, "gamma": 0.103, "J": 4}
    found = steady(**point, rates=rates, equations=equations, branch="all")
    assert (found["n_equilibria"] == 3).all() and (found["N"] > 1e4).all()
    assert (found["stable"] == [1, 0, 1]).all()
    assert (found["X"][:, 0] > 10).all() and (found["X"][:, 2] < 0.2).all()


def test_the_threshold_of_a_switch_is_followed_round_its_fold():
    # The saddle has X between its two states, and a core that is far from every start.
    free = "(kappa * M - A_M)"
    rates = {
        "uptake": "(k_L * L + 0.412 * P + 0.054 * N) * (1 - a)",
        "recruitment": "L / (L_c + L) + N / (1 + N)",
        "death": "(1 + 1.665 * hill(a, 0.5, 4)) * (1 + 3.99 * X / (1 + X))",
    }
    equations = {
        "P": f"released - 0.412 * P * {free} - 0.114 * P",
        "L": f"sigma_L - k_L * L * {free} - delta_L * L",
        "N": f"0.114 * P - 0.054 * N * {free}",
        "X": "0.1 * L + 2.248 * hill(X, 1, 4) - X",
    }
    point = {"sigma_H": 0.253, "gamma": 0.217, "J": 2, "rates": rates, "equations": equations}
    found = steady(**point, sigma_L=np.linspace(0.207, 0.208, 32), branch="high")
    assert (found["n_equilibria"] == 2).all() and (found["N"] > 1e4).all()
    chain = dense.Chain(
        point | {"sigma_L": 0.207, "constants": {}}, families.Laws(rates, equations)
    )
    saddle = under_laws.columns(found, chain.names)[0]
    np.testing.assert_allclose(chain.solve(saddle), saddle, rtol=1e-8)


def test_the_rounding_of_a_conserved_sum_is_not_taken_for_growth():
    # H moves fourteen times as far as the sum R - 3 B does.
    laws = {
        "rates": {"recruitment": "L / (L_c + L) + 9.566 * B / (1 + B)"},
        "equations": {"R": "3 * 1.2075 * M - 3 * 7.036 * R * B", "B": "1.2075 * M - 7.036 * R * B"},
    }
    point = {"sigma_H": 4.264, "gamma": 0.0969, "J": 4}
    found = steady(**point, **laws, sigma_L=1.8267 * (1 + 1e-9 * np.arange(200)))
    end = simulate([4000], **point, **laws, sigma_L=1.8267, tolerance=1e-9)
    np.testing.assert_allclose(found["R"], 3 * found["B"], rtol=1e-7)
    np.testing.assert_allclose(found["H"], end["H"][0], rtol=1e-5)


@pytest.mark.parametrize(
    ("necrosis", "retention"),
    [(1.6306, 0.6258), (1.9528, 0.7615), (2.1139, 0.7301), (1.7458, 0.7816), (2.2121, 0.6697)],
)
def test_a_core_that_runs_away_does_not_keep_the_march_from_a_fold(necrosis, retention):
    # Beyond the fold the core seems to rest at 1e15, by rounding alone. Two states lie round that fold.
    free = "(kappa * M - A_M)"
    rates = {
        "uptake": "(k_L * L + 2.0905 * P + 0.408 * N) * (1 - a)",
        "recruitment": "L / (L_c + L) + N / (1 + N)",
        "death": "1 + 0.546 * hill(a, 0.5, 4)",
        "emigration": f"gamma * (1 - {retention} * hill(A_M, 1.837, 8))",
    }
    equations = {
        "P": f"released - 2.0905 * P * {free} - {necrosis} * P",
        "L": f"sigma_L - k_L * L * {free} - delta_L * L",
        "N": f"{necrosis} * P - 0.408 * N * {free}",
    }
    point = {"sigma_H": 0.6109, "gamma": 0.6702, "J": 4, "rates": rates, "equations": equations}
    influxes = np.linspace(1.079, 1.081, 300)
    found = steady(**point, sigma_L=influxes, branch="all", search="every point")
    assert (found["stable"] == [1, 0, 1]).all()
    chain = dense.Chain(
        point | {"sigma_L": influxes[0], "constants": {}}, families.Laws(rates, equations)
    )
    for state in under_laws.columns(found, chain.names)[0]:
        np.testing.assert_allclose(chain.solve(state), state, rtol=1e-8)
