"""Holds steady states under laws with feedback to a long course, to each point alone, and to SciPy."""

import time
import warnings
from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import numpy as np

import plaque

from .dense import LARGEST, Chain, is_same
from .families import FAMILIES, Laws, draw_laws, draw_points
from .options import Options, of_point

AT_ONCE = 100
# A course is followed to each of these times in turn, until it has settled. Only one that should settle goes beyond the second.
HORIZONS = [4e3, 4e4, 1e6, 1e9, 1e12]
SETTLED = 1e-6
AGREEMENT = 1e-5
MOST_UNANSWERED = 1e-3
DENSE_STARTS = 128
# Of each batch, since a long course of an oscillation is dear.
MOST_CYCLES = 2


@dataclass
class Tally:
    counts: Counter[str] = field(default_factory=Counter)
    wrong: list[str] = field(default_factory=list)
    unanswered: list[str] = field(default_factory=list)
    unchecked: list[str] = field(default_factory=list)
    slowest_in_company: float = 0

    def is_faulty(self) -> bool:
        return bool(self.wrong) or len(self.unanswered) > MOST_UNANSWERED * self.counts["points"]

    def report(self) -> None:
        print(f"under laws: {', '.join(f'{count} {what}' for what, count in self.counts.items())}")
        for title, lines in [
            ("wrong", self.wrong),
            ("without an answer where the course settles", self.unanswered),
            ("with an answer but no settled course to check it", self.unchecked),
        ]:
            print(f"  {len(lines)} {title}", *lines[:10], sep="\n    ")
        print(
            f"  a vector of points takes at most {self.slowest_in_company:.1f} × its points alone"
        )


def columns(result: Any, names: list[str]) -> np.ndarray:
    return np.stack([result[name] for name in names], axis=-1)


def is_near(found: np.ndarray, expected: np.ndarray, share: float) -> Any:
    return np.isclose(found, expected, rtol=share, atol=1e-10, equal_nan=True).all(axis=-1)


def ends_of_courses(
    options: Options, names: list[str], should_settle: np.ndarray, late_tolerance: float
) -> np.ndarray:
    """NaN where a course has not settled."""
    ends = np.full((len(should_settle), len(names)), np.nan)
    waiting = np.arange(len(ends))
    for turn, horizon in enumerate(HORIZONS):
        waiting = waiting if turn < 2 else waiting[should_settle[waiting]]
        if len(waiting) == 0:
            break
        times = horizon * np.array([0.5, 0.618, 0.83, 1])
        course = plaque.simulate(
            times, tolerance=1e-7 if turn < 2 else late_tolerance, **of_point(options, waiting)
        )
        states = columns(course, names)
        is_solved = course["status"] == 1
        has_settled = is_solved & is_near(states, states[:, -1:], SETTLED).all(axis=-1)
        ends[waiting[has_settled]] = states[has_settled, -1]
        waiting = waiting[is_solved & ~has_settled]
    return ends


def hold_to_courses(options: Options, names: list[str], found: Any, tally: Tally) -> None:
    is_solved, states = found["status"] == 1, columns(found, names)
    ends = ends_of_courses(options, names, is_solved, 1e-5)
    # The late courses are rough, and may themselves be off by more than is allowed.
    doubtful = np.flatnonzero(is_solved & ~np.isnan(ends[:, 0]) & ~is_near(states, ends, AGREEMENT))
    finer = ends_of_courses(of_point(options, doubtful), names, is_solved[doubtful], 1e-8)
    ends[doubtful] = np.where(np.isnan(finer), ends[doubtful], finer)
    has_settled = ~np.isnan(ends[:, 0])
    tally.counts["whose course settles"] += has_settled.sum()
    for lines, is_meant in [
        (tally.wrong, is_solved & has_settled & ~is_near(states, ends, AGREEMENT)),
        (tally.unanswered, ~is_solved & has_settled),
        (tally.unchecked, is_solved & ~has_settled),
    ]:
        for index in np.flatnonzero(is_meant).tolist():
            found_and_right = f"{states[index]} (status {found['status'][index]}) for {ends[index]}"
            lines.append(f"{found_and_right} at {of_point(options, index)}")


def hold_cycles_to_courses(options: Options, found: Any, tally: Tally) -> None:
    """Of the lesions that reach no equilibrium. One period late in a course has the extremes, and ends as it began."""
    fields = ["behaviour", "cycle_period", "M_min", "M_max", "L_min", "L_max"]
    for index in np.flatnonzero(found["status"] == 2)[:MOST_CYCLES].tolist():
        point = of_point(options, index)
        cycle = plaque.steady(**point, fields=fields)
        period = float(cycle["cycle_period"])
        if cycle["behaviour"] == 1 or (cycle["behaviour"] != 2 and np.isfinite(period)):
            tally.wrong.append(f"the behaviour {cycle['behaviour']} at {point}")
        if np.isnan(period):
            tally.counts["whose cycle has not settled"] += cycle["behaviour"] == 2
            continue
        tally.counts["cycles held to a course"] += 1
        for periods in (200, 3000):
            times = period * (periods + np.linspace(0, 1, 20001))
            course = columns(plaque.simulate(times, **point, tolerance=1e-7), ["M", "L"])
            extremes = np.stack([course.min(axis=0), course.max(axis=0)], axis=-1).ravel()
            # Where it changes fastest, a period that is off by 1e-4 moves a value by two samples.
            allowed = 2 * abs(np.diff(course, axis=0)).max(axis=0) + 1e-4 * course.max(axis=0)
            repeats = (abs(course[-1] - course[0]) <= allowed).all()
            if repeats and is_near(columns(cycle, fields[2:]), extremes, 1e-4):
                break
        else:
            # So many periods may pass the bound on a course's steps, which says nothing of the cycle.
            lines = tally.unchecked if np.isnan(extremes).all() else tally.wrong
            lines.append(f"the cycle {columns(cycle, fields)} for {extremes} at {point}")


def solved_alone(point: Options, **more: Any) -> tuple[Any, float, bool]:
    """With its seconds, and whether it says that equilibria may be missing."""
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        start = time.process_time()
        found = plaque.steady(**point, **more, threads=1)
        seconds = time.process_time() - start
    return found, seconds, any("may be missing" in str(each.message) for each in said)


def accuracy(laws: Laws, state: np.ndarray) -> float:
    """What the manual promises. A pool of size N leaves about 1/N of room in the cells, and takes so many digits."""
    return 1e-6 if laws.has_lines else 1e-9 + 1e-13 * float(np.nanmax(state))


def is_rounding(point: Options, names: list[str], state: np.ndarray, alone: np.ndarray) -> bool:
    """Whether the amounts differ by no more than the point's own do, as the last digit of an influx changes.

    Close to where a pool runs away, its size hangs on a small difference, and loses more digits than `accuracy` says.
    """
    nudged = [point | {"sigma_L": point["sigma_L"] * (1 + 2.3e-16 * k)} for k in range(32)]
    scatter = np.ptp([columns(solved_alone(each)[0], names) for each in nudged], axis=0)
    allowed = np.minimum(scatter, AGREEMENT * abs(alone)) + 1e-9 * abs(alone)
    return bool((abs(state - alone) <= allowed).all())


def hold_to_points_alone(
    options: Options, laws: Laws, names: list[str], found: Any, tally: Tally
) -> None:
    names = ["status", "n_equilibria", *names]
    states, seconds = columns(found, names), []
    for index, state in enumerate(states):
        point = of_point(options, index)
        solved, taken, may_miss = solved_alone(point)
        alone = columns(solved, names)
        seconds.append(taken)
        tally.counts["that may miss an equilibrium"] += may_miss
        if is_near(state, alone, accuracy(laws, state)):
            continue
        if is_rounding(point, names, state, alone):
            tally.counts["that differ alone by their rounding"] += 1
        else:
            tally.wrong.append(f"{state} in company, and {alone} alone at {point}")
    for first in range(0, len(states), 8):
        vector = np.arange(len(states))[first : first + 8]
        ratio = solved_alone(of_point(options, vector))[1] / sum(seconds[first : first + 8])
        tally.slowest_in_company = max(tally.slowest_in_company, ratio)


def hold_to_scipy(point: Options, laws: Laws, tally: Tally) -> None:
    chain = Chain(point, laws)
    theirs = chain.equilibria(DENSE_STARTS)
    fields = [name for name in chain.names if name not in laws.sums]
    fields += ["stable", "growth_rate", "frequency"]
    found, _, may_miss = solved_alone(point, branch="all", fields=fields, derived=laws.sums)
    tally.counts["held to SciPy"] += 1
    if len(theirs) > found["n_equilibria"] and not may_miss:
        tally.wrong.append(f"{found['n_equilibria']} equilibria for {theirs} at {point}")
    if found["status"] != 1:
        return
    ours = columns(found, chain.names)[: found["n_equilibria"]]
    if not may_miss and not all(any(is_same(one, own) for own in ours) for one in theirs):
        tally.wrong.append(f"the equilibria {ours} for {theirs} at {point}")
    eigenvalues = found["growth_rate"] + 1j * found["frequency"]
    for state, is_stable, eigenvalue in zip(ours, found["stable"], eigenvalues, strict=False):
        if state.max() > 0.9 * LARGEST:
            continue
        polished = chain.solve(state)
        if polished is None or not is_near(state, polished, 1e-8):
            tally.wrong.append(f"the equilibrium {state} for {polished} at {point}")
            continue
        leading = chain.leading_eigenvalue(polished)
        if is_stable != (leading.real < 0):
            tally.wrong.append(f"the stability of {state} at {point}")
        # A dense matrix gives its small eigenvalues only to the rounding of its large entries.
        elif not abs(eigenvalue - leading) <= 1e-6 * abs(leading) + 1e-13 * state.max():
            tally.wrong.append(f"the eigenvalue {eigenvalue} for {leading} at {point}")


def check_under_laws(rng: np.random.Generator, count: int, for_scipy: int) -> Tally:
    tally, at_once = Tally(), min(AT_ONCE, -(-count // (4 * len(FAMILIES))))
    batches = -(-count // at_once)
    for batch in range(batches):
        laws = draw_laws(rng, batch)
        options = draw_points(rng, laws, at_once, int(rng.choice([2, 4, 10])))
        names = list(dict.fromkeys(["M", "A_M", "L", "H", *laws.equations]))
        names = [name for name in names if name not in laws.totals]
        found = plaque.steady(**options)
        tally.counts["points"] += at_once
        tally.counts["with several equilibria"] += (found["n_equilibria"] > 1).sum()
        tally.counts["that failed"] += (found["status"] == 3).sum()
        hold_to_courses(options, names, found, tally)
        hold_cycles_to_courses(options, found, tally)
        hold_to_points_alone(options, laws, names, found, tally)
        # A lone equilibrium may hide a pair, and several may hide more.
        order = [int(found["n_equilibria"].argmax()), *range(at_once)]
        due = for_scipy * (batch + 1) // batches - tally.counts["held to SciPy"]
        for index in [] if laws.has_lines else order[:due]:
            with np.errstate(all="ignore"):
                hold_to_scipy(of_point(options, index), laws, tally)
    return tally
