"""Sums over the cells and flows of lipid as derived results, and functions of a span of the course."""

import json

import numpy as np
import pytest
import roadrunner
from combinations.sweeps import Sweep
from helpers import info, load, plaque, sweep
from interfaces.test_sbml import exported
from laws.test_laws import POINT, laws_of, text_of
from laws.test_sums import CASES, each_case
from scipy.integrate import simpson

from plaque import simulate, steady
from studies.test_regimens import by_copasi

pytestmark = pytest.mark.filterwarnings("ignore:the drug d acts on nothing", "ignore:some points")

FLOWS = {"dead": "released", "eaten": "taken_up", "efflux": "offloaded"}
# At a stored time, the treatment begins and a dose is given.
STUDY = {
    "drugs": {"d": {"half_life": 0.7, "every": 1}},
    "treatments": [{"t_start": 1, "t_stop": 2.5, "factors": {"k_H": 3, "k_L": "1 / (1 + d)"}}],
}
LAWS = {
    "paper": {},
    "load": {"psi_beta": 2, "psi_gamma": 0.5},
    "pool": laws_of(CASES[2]),
    "no fixed row": {
        "rates": {"death": "1 + hill(a, 1 / (1 + L), 3) + d * sum(a^2) + A_M / M / 9"}
    },
}
DOSES = {"drugs": {"d": {"half_life": 0.6, "absorption_half_life": 0.1, "every": 1, "count": 20}}}


@each_case
def test_a_sum_at_the_steady_state_matches_the_table(case):
    derived = {"squares": "sum(a^2)"}
    sweep(text_of(case, derived=derived))
    listed = json.loads(plaque("steady", "s.toml", "--json").stdout)["equilibria"]
    for found in (
        load(),
        listed[0],
        steady(**laws_of(case), **case["parameters"], derived=derived),
    ):
        assert found["squares"] == pytest.approx(case["reached"]["sum(a^2)"], rel=1e-9)


@pytest.mark.parametrize("branch", ["reached", "all"])
def test_sums_of_points_with_any_classes_and_with_no_state(branch):
    derived = {
        "mean": "sum(j) / J / M",
        "spread": "sum((a - mean)^2) / M",
        "beyond": "sum(a > a_c)",
        "leaving": "sum(death + emigration)",
    }
    classes, hdl = np.array([1, 7, 40, 40]), np.array([0.17, 0.17, 0.17, 0])
    options = {"gamma": 0.05, "delta_L": [0.01, 0.01, 0.01, 0], "branch": branch}
    found = steady(
        sigma_L=[0.05, 0.05, 0.05, 9],
        sigma_H=hdl,
        J=classes,
        **options,
        derived=derived,
        distribution=True,
    )
    assert found["status"][3] == 2
    loads = np.arange(41) / classes[:, None]
    loads = loads[:, None] if branch == "all" else loads
    m, mu = np.nan_to_num(found["m_j"]), found["mu"][..., None]
    np.testing.assert_allclose(found["mean"], found["mu"], rtol=1e-11)
    np.testing.assert_allclose(found["leaving"], 1.05 * found["M"], rtol=1e-11)
    spread = (m * (loads - mu) ** 2).sum(axis=-1) / found["M"]
    np.testing.assert_allclose(found["spread"], spread, rtol=1e-10)
    beyond = (m * (loads > found["a_c"][..., None])).sum(axis=-1) + 0 * found["M"]
    np.testing.assert_allclose(found["beyond"], beyond, rtol=1e-10)


@pytest.mark.parametrize("laws", LAWS)
@pytest.mark.parametrize("start", ["empty", "steady"])
def test_the_flows_keep_the_books(laws, start):
    derived = FLOWS | {f"all_{name}": f"area({flow})" for name, flow in FLOWS.items()}
    derived |= {
        "held": "final(A_M - M) - initial(A_M - M)",
        "lost": "area(sum((death + emigration) * (kappa - 1) * a))",
        "hdl": "area(sigma_H - delta_H * H) - final(H) + initial(H)",
        "first": "initial(offloaded)",
        "in_force": "treated(k_H) * H * (A_M - M)",
    }
    options = {"sigma_L": [0.7, 2.5], "sigma_H": 1, "J": 12, "tolerance": 1e-9, "start": start}
    found = simulate([0, 1, 2, 4], **options, **LAWS[laws], **STUDY, derived=derived)
    assert (found["status"] == 1).all()
    np.testing.assert_allclose(found["all_efflux"], found["hdl"], rtol=1e-7)
    gained = found["all_eaten"] - found["all_efflux"] - found["lost"]
    np.testing.assert_allclose(gained, found["held"], atol=1e-6)
    np.testing.assert_allclose(found["efflux"], found["in_force"], rtol=1e-7)
    np.testing.assert_allclose(found["first"], found["efflux"][:, 0], rtol=1e-12)


@pytest.mark.parametrize("k_L", [1e-12, 1e12])
def test_steady_flows_keep_their_digits_in_empty_and_in_full_cells(k_L):
    point = {"sigma_L": 50, "sigma_H": 1, "k_L": k_L, "J": 3}
    found = steady(**point, derived=FLOWS | {"twice": "2 * eaten"}, distribution=True)
    load, m = np.arange(4) / 3, found["m_j"]
    assert found["twice"] == pytest.approx(
        2 * 29 * k_L * found["L"] * (m @ (1 - load)), rel=1e-12, abs=0
    )
    assert found["efflux"] == pytest.approx(29 * found["H"] * (m @ load), rel=1e-12, abs=0)


@pytest.mark.parametrize("psi_beta", [0, 80])
@pytest.mark.parametrize("start", ["steady", "empty"])
def test_offloading_in_time_keeps_its_digits_in_empty_cells(psi_beta, start):
    point = {"sigma_L": 0.002, "sigma_H": 80, "k_L": 0.01, "k_H": 4e6, "delta_L": 4, "J": 1}
    point |= {"kappa": 1.4, "delta_H": 0.1, "psi_beta": psi_beta, "constants": {"B": 3}}
    # So much HDL takes back at once all that the cells eat, and that flow loses no digits.
    derived = {"out": "B * offloaded", "eaten": "B * taken_up"}
    for function in ["area({}, 1, 40)", "peak({}, 1, 40)", "final({})"]:
        derived |= {function[:4] + flow: function.format(flow) for flow in ["out", "eaten"]}
    found = simulate([1, 40], **point, start=start, derived=derived)
    assert found["mu"][-1] < 1e-12
    for prefix in ["", "area", "peak", "fina"]:
        np.testing.assert_allclose(found[prefix + "out"], found[prefix + "eaten"], rtol=1e-5)


def test_the_flows_of_the_paper_need_no_chain_and_are_those_of_the_chain():
    derived = FLOWS | {f"top_{name}": f"peak({flow})" for name, flow in FLOWS.items()}
    options = POINT | STUDY | {"derived": derived, "tolerance": 1e-9}
    # No machine could step so many classes.
    closed = simulate([0.5, 1, 4], J=10**7, **options)
    chain = simulate([0.5, 1, 4], J=5, rates={"proliferation": 0}, **options)
    for name in derived:
        np.testing.assert_allclose(closed[name], chain[name], rtol=1e-7, err_msg=name)
    closed = steady(**POINT, J=10**7, derived=FLOWS)
    chain = steady(**POINT, J=5, rates={"proliferation": 0}, derived=FLOWS)
    for name in FLOWS:
        np.testing.assert_allclose(closed[name], chain[name], rtol=1e-11, err_msg=name)


@pytest.mark.parametrize(
    "share", ["a^2", "a > 0.4", "a - 0.5", "hill(a, 1 / (1 + L), 3)", "(a - mu)^2"]
)
def test_functions_of_a_sum_agree_with_its_stored_course(share):
    times, total = np.linspace(0, 8, 4001), f"sum({share})"
    derived = {"s": total, "whole": "area(s)", "top": "peak(s)", "low": "trough(s)"}
    derived |= {"half": "when(abs(s) > 0.5 * abs(final(s)))"}
    options = POINT | {"J": 30, "tolerance": 1e-8}
    found = simulate([8], **options, derived=derived)
    course = simulate(times, **options, derived={"s": total})["s"]
    size = abs(course).max()
    assert found["whole"] == pytest.approx(simpson(course, x=times), abs=1e-6 * size)
    assert found["top"] == pytest.approx(course.max(), abs=1e-6 * size)
    assert found["low"] == pytest.approx(course.min(), abs=1e-6 * size)
    crossing = times[np.argmax(abs(course) > 0.5 * abs(course[-1]))]
    assert crossing - 0.002 <= found["half"] <= crossing


SOLVERS = {"series": {}, "stiff": {"psi_beta": 1}, "chain": {"rates": {"death": "1 + a^2"}, "J": 6}}


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("unit", [1, 1.3])
def test_spans_of_formulas_that_are_known(solver, unit):
    known = {
        "area(t^2, 1.5, u)": lambda u: (u**3 - 1.5**3) / 3,
        "area(t, u, u)": lambda u: 0,
        "peak(sin(t), 2, u)": lambda u: 1 if u > 2.5 * np.pi else np.sin(2),
        "trough(t, u, 9)": lambda u: u,
        "peak(t, u, u)": lambda u: u,
        "peak(t, 9, 9)": lambda u: 9,
        "when(sin(t) > 0, 4, u)": lambda u: 2 * np.pi if u > 2 * np.pi else np.inf,
        "when(t > 1, u, 9)": lambda u: u,
        "time_of_peak(t * exp(-t / u))": lambda u: u,
        "time_of_peak(-t, u, 9)": lambda u: u,
        "time_of_peak(cos(t))": lambda u: 0,
        "time_of_peak(t)": lambda u: 9,
        "area(1, when(t > 2), u + 1)": lambda u: u - 1 if u <= 8 else np.nan,
        # At a dose, the level after it counts.
        "trough(d, 2, 2.5)": lambda u: 1.75 / np.sqrt(2),
        "peak(d, 1.5, 2)": lambda u: 1.75,
        "time_of_peak(d, 0, 4.5)": lambda u: 4,
        "time_of_peak(d)": lambda u: 9,
    }
    ends = np.array([4.5, 7.25, 8.5])
    options = POINT | SOLVERS[solver] | {"drugs": {"d": {"half_life": 1, "every": 1}}}
    derived = {f"x{index}": text for index, text in enumerate(known)}
    found = simulate([9], **options, constants={"u": ends}, derived=derived, time_unit=unit)
    for name, text in derived.items():
        expected = [known[text](end) for end in ends]
        np.testing.assert_allclose(found[name], expected, rtol=1e-5, atol=1e-7, err_msg=text)


@pytest.mark.parametrize("solver", SOLVERS)
def test_spans_of_the_fields_agree_with_the_stored_course(solver):
    times = np.linspace(2.3, 7.1, 4801)
    derived = {
        "a1": "area(L, 2.3, 7.1)",
        "lo": "trough(mu, 2.3, 7.1)",
        "at": "time_of_peak(H, 2.3, 7.1)",
    }
    treatments = [{"factors": {"sigma_H": "1 + 0.9 * sin(t)"}}]
    options = POINT | SOLVERS[solver] | {"treatments": treatments, "tolerance": 1e-8}
    found, course = simulate([30], **options, derived=derived), simulate(times, **options)
    assert found["a1"] == pytest.approx(simpson(course["L"], x=times), rel=1e-6)
    assert found["lo"] == pytest.approx(course["mu"].min(), rel=1e-6)
    assert found["at"] == pytest.approx(times[course["H"].argmax()], abs=1e-3)


def test_the_time_of_the_last_of_many_peaks():
    fast, slow = np.log(2) / 0.1, np.log(2) / 6
    drugs = {"d": DOSES["drugs"]["d"] | {"half_life": 6}}
    found = simulate([30], **POINT, drugs=drugs, derived={"top": "time_of_peak(d)"})
    left = [np.exp(-rate * np.arange(20)).sum() * rate for rate in (fast, slow)]
    assert found["top"] == pytest.approx(19 + np.log(left[0] / left[1]) / (fast - slow), rel=1e-7)


def test_a_plateau_has_some_time_at_which_it_is_at_its_peak():
    derived = {"at": "time_of_peak(M)", "top": "peak(M)"}
    for options in SOLVERS.values():
        found = simulate([3000], **POINT, **options, derived=derived)
        then = simulate([float(found["at"])], **POINT, **options)["M"][0]
        assert then == pytest.approx(found["top"], rel=1e-5)


@pytest.mark.parametrize("laws", ["paper", "pool"])
def test_sbml_has_sums_flows_and_spans(laws):
    derived = FLOWS | {
        "squares": "sum(a^2 * death) + sum(j)",
        "week": "area(offloaded, 1.5, 3)",
        "late": "when(t > 0.2, 1.5, 3)",
    }
    text = Sweep(
        parameters=POINT | {"J": 5}, derived=derived, dynamics={"times": [4]}, **STUDY, **LAWS[laws]
    )
    model = exported(text.text())
    ours = json.loads(plaque("simulate", "s.toml", "--json", "--tolerance=1e-9").stdout)
    runner = roadrunner.RoadRunner(model)
    runner.integrator.relative_tolerance = 1e-10
    runner.simulate(0, 4.5, 2)
    runner.resetAll()
    runner.simulate(0, 4, 2)
    copasi = by_copasi(model, [4])
    for name in ("squares", "week", "late", "dead", "efflux"):
        expected = pytest.approx(np.ravel(ours[name])[-1], rel=1e-5)
        assert runner[name] == expected and np.asarray(copasi[name])[-1] == expected, name


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("sum(sum(a))", "cannot stand within another"),
        ("sum(a * offloaded)", "cannot stand within another"),
        ("a", "only in a sum"),
        ("sum(t * a)", "take it out of the brackets"),
        ("sum(a > initial(mu))", "take it out of the brackets"),
        ("sum(d)", "take it out of the brackets"),
        ("sum(a > mode)", "take it out of the brackets"),
        ("area(sum(a > mu))", "jumps as each class passes"),
        ("peak(sum(a > a_c))", "belongs to a steady state"),
        ("area(L, 1)", "two times"),
        ("final(L, 1, 2)", "takes one value"),
        ("area(L, 0, t)", "do not change"),
        ("area(L, 3, 2)", "must run forwards"),
        ("peak(L, 1, 6)", "last time, which is 5"),
        ("when(L >= peak(L))", "time_of_peak(L)"),
    ],
)
def test_a_bad_use_is_refused_with_its_cause(text, cause):
    study = Sweep(parameters=POINT, derived={"x": text}, dynamics={"times": [5]}, **DOSES)
    assert cause in sweep(study.text(), code=2).stderr
    with pytest.raises(ValueError) as refusal:
        simulate([5], **POINT, **DOSES, derived={"x": text})
    assert cause in str(refusal.value)


def test_names_of_the_user_beside_those_of_a_cell():
    table = {"sigma_L": [1, 2], "death": [0, 1], "a": [3, 4]}
    study = Sweep(parameters={"sigma_H": 1}, table=table, derived={"x": "sum(a * death + j)"})
    with open("points.csv", "w") as file:
        file.write(study.csv())
    sweep(study.text())
    found = load()
    np.testing.assert_allclose(found.x, 101 * found.mu * found.M, rtol=1e-10)
    assert info("s.h5")["format_version"] == 5
    study.derived["y"] = "2 * death"
    assert "name of yours too" in sweep(study.text(), "--overwrite", code=2).stderr

    sweep(
        Sweep(parameters=POINT, constants={"released": 3}, derived={"x": "released"}).text(),
        name="own",
    )
    assert load("own.h5").x == 3 and info("own.h5")["format_version"] == 4
