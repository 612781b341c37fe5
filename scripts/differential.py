"""Holds every shortcut to the general solver, on seeded points from 1e-3 to 1e3 times the defaults.
Then holds the general solver's steady states, under laws with feedback, to long courses and to SciPy,
and maps that share their search to their points alone.

It needs the Python package. It exits with 1 if a point with status 1 has a wrong number, if a
solver panics, or if over 0.1% of the points under laws lack an answer that a course has. Other
failures and slow points are reported.
"""

import argparse
import sys
import time
import warnings
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from differences.maps import check_maps
from differences.options import Options, of_point
from differences.under_laws import check_under_laws

import plaque

Solve = Callable[..., Any]

DEFAULTS = {
    "sigma_L": 1, "sigma_H": 1, "k_L": 1, "k_H": 1, "gamma": 0.25, "L_c": 1, "delta_L": 0.01,
    "delta_H": 0.01,
}  # fmt: skip
POSITIVE = ("k_L", "L_c")
STEADY = ["M", "A_M", "L", "H", "mu", "f", "a_c", "p"]
# Any law of the user's sends a point to the general solver.
GENERAL = {"rates": {"proliferation": 0}}
TOLERANCE = 1e-6
NEGLIGIBLE = 1e-95
SLOW = 300


@dataclass
class Tally:
    points: int = 0
    unchecked: int = 0
    wrong: list[str] = field(default_factory=list)
    failures: Counter[str] = field(default_factory=Counter)
    seconds: list[float] = field(default_factory=list)
    slowest: tuple[float, Options] = field(default_factory=lambda: (0.0, {}))

    def report(self, title: str) -> None:
        print(f"{title}: {self.points} points, {len(self.wrong)} wrong numbers")
        print(f"  {self.unchecked} have no answer from the general solver, and are not checked")
        for line in self.wrong[:10]:
            print(f"  wrong: {line}")
        for cause, count in self.failures.most_common():
            print(f"  {count} failed: {cause}")
        if self.seconds:
            median = np.median(self.seconds)
            slow = (np.array(self.seconds) > SLOW * median).sum()
            seconds, options = self.slowest
            print(f"  alone, the median takes {1e6 * median:.0f} µs, and {slow} take over {SLOW} ×")
            print(f"  the slowest takes {seconds / median:.0f} ×: {options}")


def decades(rng: np.random.Generator, count: int, reach: float, zeros: float = 0) -> np.ndarray:
    return 10 ** rng.uniform(-reach, reach, count) * (rng.random(count) >= zeros)


def draw_parameters(rng: np.random.Generator, count: int, has_load: bool) -> Options:
    drawn = {
        name: usual * decades(rng, count, 3, 0 if name in POSITIVE else 0.05)
        for name, usual in DEFAULTS.items()
    }
    drawn["kappa"] = 1 + 29 * decades(rng, count, 3)
    drawn["J"] = np.full(count, rng.choice([1, 2, 7, 30, 100]))
    if has_load:
        drawn["psi_beta"] = decades(rng, count, 2, 0.3)
        drawn["psi_gamma"] = rng.uniform(-0.4, 1.3, count).clip(0, 1)
    return drawn


def draw_regimen(rng: np.random.Generator, count: int, kappa: np.ndarray) -> Options:
    drawn: Options = {"start": str(rng.choice(["empty", "steady", "given"]))}
    if drawn["start"] == "steady":
        drawn["branch"] = "low"
    elif drawn["start"] == "given":
        cells = rng.random(count)
        amounts = {name: decades(rng, count, 2, 0.1) for name in ("L", "H")}
        lipid = cells * (1 + (kappa - 1) * rng.random(count))
        drawn["start"] = {"M": cells, "A_M": lipid, **amounts}
    if rng.random() < 0.7:
        factors = {
            str(name): decades(rng, count, 3, 0 if name in POSITIVE else 0.3)
            for name in rng.choice(list(DEFAULTS), 2, replace=False)
        }
        start = 3 * decades(rng, count, 1, 0.2)
        stop = start + 10 * decades(rng, count, 1.5)
        drawn["treatments"] = [{"t_start": start, "t_stop": stop, "factors": factors}]
    return drawn


def allowed_error(name: str, expected: np.ndarray, is_in_time: bool) -> Any:
    """What the manual promises in time. At rest there is a margin for points close to a fold."""
    size = abs(np.nan_to_num(expected, posinf=0))
    if is_in_time:
        return 10 * TOLERANCE * size.max(axis=-1, keepdims=True) + NEGLIGIBLE
    if name == "m_j":
        return 1e-8 * size.max(axis=-1, keepdims=True)
    return (1e-6 if name == "relaxation_time" else 1e-8) * (size + (name == "p"))


def compare(solve: Solve, options: Options, names: list[str], tally: Tally) -> None:
    is_in_time = solve is plaque.simulate
    finer = {"tolerance": TOLERANCE / 100, "method": "auto"} if is_in_time else {}
    found, expected = solve(**options), solve(**options | GENERAL | finer)
    is_checked = (found["status"] != 3) & (expected["status"] != 3)
    tally.points += len(is_checked)
    tally.unchecked += ((found["status"] != 3) & ~is_checked).sum()
    for name in ["status", *names]:
        own, theirs = (np.asarray(each[name], dtype=float) for each in (found, expected))
        allowed = 0 if name == "status" else allowed_error(name, theirs, is_in_time)
        is_right = (own == theirs) | (abs(own - theirs) <= allowed) | np.isnan(theirs)
        for index in np.flatnonzero(
            is_checked & ~is_right.reshape(len(own), -1).all(axis=1)
        ).tolist():
            values = "" if name == "m_j" else f" {own[index]} for {theirs[index]}"
            tally.wrong.append(f"{name}{values} at {of_point(options, index)}")
            is_checked[index] = False
    for index in np.flatnonzero(found["status"] == 3).tolist():
        with warnings.catch_warnings(record=True) as said:
            warnings.simplefilter("always")
            solve(**of_point(options, index))
        tally.failures[
            str(said[0].message).splitlines()[-1].strip() if said else "only in company"
        ] += 1


def time_each(solve: Solve, options: Options, tally: Tally) -> None:
    def seconds(point: Options) -> float:
        start = time.perf_counter()
        solve(**point, threads=1)
        return time.perf_counter() - start

    for index in range(len(options["J"])):
        point = of_point(options, index)
        taken = seconds(point)
        if taken > 1e-3:
            # Another program may have had the core.
            taken = min(taken, seconds(point))
        tally.seconds.append(taken)
        if taken > tally.slowest[0]:
            tally.slowest = (taken, point)


def check_steady(rng: np.random.Generator, count: int, is_timed: bool) -> Tally:
    tally, at_once = Tally(), min(2000, -(-count // 8))
    for batch in range(-(-count // at_once)):
        has_load = batch % 2 == 1
        options = draw_parameters(rng, at_once, has_load)
        options["branch"] = str(rng.choice(["low", "high", "reached"]))
        compare(plaque.steady, options, [*STEADY, "n_equilibria"], tally)
        if is_timed:
            time_each(plaque.steady, options, tally)
        # These cost more. Without load, the relaxation time is that of the four equations, which J = 1 has.
        few = draw_parameters(rng, -(-at_once // 100), has_load) | {"branch": options["branch"]}
        few["J"] = few["J"] if has_load else np.ones_like(few["J"])
        names = ["stable", "relaxation_time"]
        compare(
            plaque.steady, few | {"fields": names, "distribution": True}, [*names, "m_j"], tally
        )
    return tally


def compare_results(options: Options, tally: Tally) -> None:
    """A flow of lipid and functions of a span. The time of a flat peak is judged by the height there."""
    first, last = options["times"][0], options["times"][-1]
    derived = {
        "efflux": f"area(offloaded, {first}, {last})",
        "highest": f"peak(L, {first}, {last})",
        "summit": f"time_of_peak(L, {first}, {last})",
    }
    found = plaque.simulate(**options, derived=derived)
    derived["summit"] = f"peak(L, at * (1 - 1e-9), min({last}, at * (1 + 1e-9)))"
    derived |= {"all_efflux": "area(offloaded)", "all_highest": "peak(L)"}
    finer: Options = {
        "tolerance": TOLERANCE / 100,
        "constants": {"at": np.nan_to_num(found["summit"], nan=last)},
    }
    finer |= GENERAL
    expected = plaque.simulate(**options | finer, derived=derived)
    is_checked = (found["status"] == 1) & (expected["status"] == 1)
    for name, own, theirs in [
        ("efflux", found["efflux"], "efflux"),
        ("highest", found["highest"], "highest"),
        ("L at the time of its peak", expected["summit"], "highest"),
    ]:
        allowed = 10 * TOLERANCE * expected[f"all_{theirs}"] + NEGLIGIBLE
        is_wrong = is_checked & ~(abs(own - expected[theirs]) <= allowed)
        for index in np.flatnonzero(is_wrong).tolist():
            values = f"{own[index]} for {expected[theirs][index]}"
            tally.wrong.append(f"{name} {values} at {of_point(options, index)}")


def check_courses(rng: np.random.Generator, count: int, is_timed: bool) -> Tally:
    tally, at_once = Tally(), min(200, -(-count // 12))
    for batch in range(-(-count // at_once)):
        options = draw_parameters(rng, at_once, has_load=batch % 2 == 1)
        options |= draw_regimen(rng, at_once, options["kappa"])
        options["times"] = np.sort(3 * decades(rng, 3, 1.5)).tolist()
        if batch % 11 < 2:
            options |= {"distribution": True, "method": str(rng.choice(["cohort", "implicit"]))}
            compare(plaque.simulate, options, [*STEADY[:6], "m_j"], tally)
        else:
            compare(plaque.simulate, options, STEADY[:6], tally)
            if batch % 3 == 0:
                compare_results(options, tally)
            if is_timed:
                time_each(plaque.simulate, options, tally)
    return tally


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--steady", type=int, default=10**6, help="the number of steady points")
    parser.add_argument("--courses", type=int, default=10**5, help="the number of courses")
    parser.add_argument("--laws", type=int, default=10**5, help="the number of points under laws")
    parser.add_argument("--scipy", type=int, default=300, help="how many of those go to SciPy too")
    parser.add_argument("--maps", type=int, default=100, help="the number of maps under laws")
    parser.add_argument("--side", type=int, default=65, help="the least side of such a map")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--untimed", action="store_true", help="do not time each point alone")
    args = parser.parse_args()
    warnings.simplefilter("ignore")
    is_faulty = False
    for title, check, count in [
        ("at rest", check_steady, args.steady),
        ("in time", check_courses, args.courses),
    ]:
        if count > 0:
            tally = check(np.random.default_rng(args.seed), count, not args.untimed)
            tally.report(title)
            has_panicked = any("error of its own" in cause for cause in tally.failures)
            is_faulty |= bool(tally.wrong) or has_panicked
    if args.laws > 0:
        under_laws = check_under_laws(np.random.default_rng(args.seed), args.laws, args.scipy)
        under_laws.report()
        is_faulty |= under_laws.is_faulty()
    if args.maps > 0:
        maps = check_maps(np.random.default_rng(args.seed), args.maps, args.side)
        maps.report()
        is_faulty |= bool(maps.wrong)
    return int(is_faulty)


if __name__ == "__main__":
    sys.exit(main())
