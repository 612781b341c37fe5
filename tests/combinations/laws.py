"""What must hold at each point of a result on its own."""

import numpy as np

from .counts import ran
from .own_laws import TOTALS, terms
from .sweeps import IN_TIME, SUMMARIES, evaluate, is_outside

# Values below this count as 0.
NEGLIGIBLE = 1e-100
OF_A_CYCLE = ("cycle_period", "M_min", "M_max")


def assert_near(found, expected, allowed, what):
    found, expected = np.broadcast_arrays(found, expected)
    same = (found == expected) | (np.isnan(found) & np.isnan(expected))
    with np.errstate(invalid="ignore"):
        assert (same | (abs(found - expected) <= allowed)).all(), f"{what}: {found} for {expected}"


def summaries_of(m, foam_load, bins):
    """From their definitions, along the last axis."""
    top, cells = m.shape[-1] - 1, m.sum(axis=-1)
    foam = m[..., np.arange(top + 1) / top >= foam_load].sum(axis=-1)
    starts, ends = np.arange(top + 1)[:, None] * bins, (np.arange(bins) + 1) * (top + 1)
    overlaps = np.minimum(starts + bins, ends) - np.maximum(starts, ends - top - 1)
    return {
        "mode": m.argmax(axis=-1) / top,
        "foam_share": np.where(cells > 0, foam / np.where(cells > 0, cells, 1), foam_load == 0),
        "density": m @ np.maximum(overlaps, 0),
    }


def check_summaries(sweep, point, state, slack):
    if "density" not in state:
        return
    assert all(((state[name] >= 0) & (state[name] <= 1)).all() for name in SUMMARIES)
    if slack is not None:
        ran("the mean of a density")
        allowed = slack * np.max(state["M"]) + NEGLIGIBLE
        assert_near(state["density"].mean(axis=-1), state["M"], allowed, "mean density")
    if "m_j" in state:
        ran("summaries against m_j")
        m = state["m_j"][..., : round(point["J"]) + 1]
        for name, values in summaries_of(
            m, sweep.output["foam_load"], sweep.output["bins"]
        ).items():
            assert_near(state[name], values, 1e-11 * values + 1e-290, name)


def check_point(sweep, point, values):
    status = values["status"]
    assert status in (1, 2, 3, 4) and (status == 4) == is_outside(point)
    of_point = ("status", "n_equilibria", "end_", "behaviour", *OF_A_CYCLE)
    steady = {n: v for n, v in values.items() if "/" not in n and not n.startswith(of_point)}
    if sweep.branch == "all":
        ran("all branches")
        count = values["n_equilibria"] if status == 1 else 0
        assert (status == 2) == (status < 3 and values["n_equilibria"] == 0)
        assert (np.diff(steady["L"][:count]) > 0).all()
        for rank in range(3):
            check_steady(
                sweep, point, {name: all_[rank] for name, all_ in steady.items()}, rank < count
            )
    else:
        assert status != 1 or values["n_equilibria"] > 0
        check_steady(sweep, point, steady, status == 1)
    if not sweep.dynamics:
        return
    course = {n.removeprefix("dynamics/"): v for n, v in values.items() if "/" in n}
    if status == 4 or (status == 2 and sweep.dynamics.get("start") == "steady"):
        ran("a point without a course")
        assert all(np.isnan(values).all() for values in course.values())
    elif status != 3:
        check_course(sweep, point, course)
        if sweep.dynamics.get("start") == "steady":
            check_rest(sweep, point, steady, course)


def check_bounds(point, state, slack):
    M, A_M, L, H, mu, f = (state[name] for name in IN_TIME)
    assert np.isfinite([M, A_M, L, H, mu, f]).all() and np.min([M, L, H, mu, f]) >= 0
    assert np.all(mu <= 1) and np.all(f <= 1)
    assert np.all(M <= A_M) and np.all(point["kappa"] * M * (1 + slack) + NEGLIGIBLE >= A_M)
    assert_near(M * (1 + (point["kappa"] - 1) * mu), A_M, slack * A_M + NEGLIGIBLE, "mu")
    assert_near(f * (A_M + L), A_M, slack * A_M + NEGLIGIBLE, "f")


def check_chain(point, state, slack, keeps_lipid=True):
    top = round(point["J"])
    m, padding = np.split(state["m_j"], [top + 1], axis=-1)
    assert np.isnan(padding).all() and np.isfinite(m).all() and (m >= 0).all()
    if keeps_lipid:
        ran("the sums of m_j")
        lipid = m @ (1 + (point["kappa"] - 1) * np.arange(top + 1) / top)
        assert_near(m.sum(axis=-1), state["M"], slack * np.max(state["M"]) + NEGLIGIBLE, "cells")
        assert_near(lipid, state["A_M"], slack * np.max(state["A_M"]) + NEGLIGIBLE, "their lipid")


def check_steady(sweep, point, state, is_solved):
    if not is_solved:
        ran("a point without a steady state")
        for name, value in state.items():
            assert value == 0 if value.dtype == np.uint8 else np.isnan(value).all(), name
        return
    # A derivative is NaN where any change would leave no equilibrium.
    may_lack = ["m_j", "p"] if sweep.rates else ["m_j"]
    assert not any(
        np.isnan(v).any() for n, v in state.items() if n not in may_lack and "_d" not in n
    )
    check_bounds(point, state, 1e-12)
    assert 0 <= state["a_c"] <= 1 and not state["p"] < -1
    assert state.get("profile", 1) in (1, 2, 3, 4) and state.get("relaxation_time", 1) > 0
    if sweep.rates:
        check_balances(sweep, point, state)
    else:
        ran("the balance of HDL")
        assert state["M"] <= 1 + 1e-12
        # HDL that flows in is used or lost.
        used = point["k_H"] * state["H"] * (point["kappa"] - 1) * state["M"] * state["mu"]
        assert_near(
            used + point["delta_H"] * state["H"], point["sigma_H"], 1e-9 * point["sigma_H"], "H"
        )
    if "m_j" in state:
        check_chain(point, state, 1e-9)
    check_summaries(sweep, point, state, 1e-9)


def check_balances(sweep, point, state):
    """Under a user's laws, the cells of each class and every amount gain what they lose."""
    assert sweep.branch != "reached" or state.get("stable", 1) == 1
    if "m_j" not in state:
        return
    ran("the balances under laws")
    amounts = {name: state[name] for name in ("L", "H", *sweep.equations)}
    m = state["m_j"][: round(point["J"]) + 1]
    gains, losses, slopes, flow = terms(sweep.rates, sweep.equations, point | amounts, m)
    for total in slopes.keys() & TOTALS:
        assert state[total] == np.inf and slopes.pop(total) > 0
    assert_near(gains, losses, 1e-9 * losses + NEGLIGIBLE, "the gains of a class")
    assert_near(list(slopes.values()), 0, 1e-9 * flow + NEGLIGIBLE, "the slopes")


def check_course(sweep, point, course):
    ran("the bounds of a course")
    slack = 10 * sweep.dynamics["tolerance"]
    is_general = bool(sweep.rates or sweep.drugs)
    # In the general solver, the ratios of a lesion that is all but empty may be unknown.
    known = dict(course)
    for name, level in [("f", course["A_M"] + course["L"]), ("mu", course["M"])]:
        is_unknown = np.isnan(course[name]) & (level <= NEGLIGIBLE) & is_general
        known[name] = np.where(is_unknown, 0, course[name])
    check_bounds(point, known, slack)
    assert sweep.rates or (course["M"] <= 1 + slack).all()
    start = sweep.dynamics.get("start")
    if isinstance(start, dict) and sweep.dynamics["times"][0] == 0:
        ran("a given start")
        given = start | {"H": sweep.dynamics.get("hold_H", start["H"])}
        for name, value in given.items():
            expected = evaluate(value, dict(point))
            assert_near(course[name][0], expected, 1e-12 * expected, f"first {name}")
    if "m_j" in course:
        check_chain(point, course, 2 * slack, sweep.dynamics["method"] != "continuum")
    check_summaries(
        sweep, point, course, None if sweep.dynamics["method"] == "continuum" else 2 * slack
    )


def check_rest(sweep, point, steady, course):
    """A steady start stays put until something acts on it, unless it is unstable."""
    times = np.array(sweep.dynamics["times"])
    if "hold_H" in sweep.dynamics or not steady.get("stable", False):
        return
    is_treated = point["ldl_factor"] != 1 or point["hdl_factor"] != 1
    before = times <= (point["t_start"] if is_treated else np.inf)
    for treatment in sweep.treatments:
        before &= times <= evaluate(treatment["t_start"], dict(point))
    if before.any():
        ran("a steady start")
    allowed = 10 * sweep.dynamics["tolerance"]
    for name in IN_TIME:
        assert_near(
            course[name][before], steady[name], allowed * course[name].max(), f"rest {name}"
        )
    if "m_j" in course and sweep.dynamics["method"] != "continuum":
        if before.any():
            ran("m_j of a steady start")
        peak = np.nanmax(steady["m_j"])
        assert_near(course["m_j"][before], steady["m_j"], allowed * peak, "rest m_j")


def check_same(sweep, found, expected, what):
    """Two solves of one point agree to the stated accuracy. A failure of either is judged elsewhere."""
    if 3 in (found["status"], expected["status"]):
        return
    ran(what.split(" at ")[0])
    for name, values in expected.items():
        other = found[name]
        # Where a distribution is flat, its mode turns on the last digits. In time, a summary adds up
        # the errors of many classes. `check_summaries` holds both to the m_j of their own run.
        if name in ("mode", "dynamics/mode", "dynamics/foam_share", "dynamics/density"):
            continue
        if name.startswith("end_"):
            continue
        if name.endswith("m_j"):
            classes = min(values.shape[-1], other.shape[-1])
            values, other = values[..., :classes], other[..., :classes]
        sizes = abs(np.nan_to_num(values.astype(float), posinf=0, neginf=0))
        if name.endswith("m_j"):
            sizes = sizes.max(axis=-1, keepdims=True)
        elif "/" in name:
            sizes = sizes.max()
        elif name == "p":
            sizes = np.maximum(sizes, 1)
        elif name == "frequency":
            sizes = np.hypot(sizes, np.nan_to_num(expected["growth_rate"]))
        if "/" in name:
            share = 20 * sweep.dynamics["tolerance"]
        elif name in OF_A_CYCLE and expected["behaviour"] == 2:
            share = 2e-4
        else:
            is_eigenvalue = name in ("relaxation_time", "growth_rate", "frequency")
            share = 2e-6 if is_eigenvalue or "_d" in name else 1e-9
        if values.dtype == np.uint8:
            assert (values == other).all(), f"{name} {what}"
        else:
            floor = 1e-12 if "_d" in name else NEGLIGIBLE
            assert_near(other, values, share * sizes + floor, f"{name} {what}")
