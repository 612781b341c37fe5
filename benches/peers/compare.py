"""Runs plaque and its peers side by side, checks every answer, and prints the ratios."""

import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import contenders
import numpy as np
import pictures
import references
import trial
import vectorised
from contenders import Timed, compiled
from model import Array, grid

ROUNDS = 3
# Steady answers are wrong beyond this relative error.
STEADY_ERROR = 1e-9
# Solvers in time are compared at this measured error.
EQUAL_ERROR, TIGHT_ERROR = 3e-6, 1e-10

Errors = Callable[[Array], Array]


@dataclass
class Score:
    seconds: float  # for one point
    errors: Array  # for each point; NaN where it failed

    @property
    def error(self) -> float:
        return float(np.nanmax(self.errors))

    def faults(self, allowed: float) -> str:
        wrong, failed = np.sum(self.errors > allowed), np.sum(np.isnan(self.errors))
        return f"{wrong} wrong and {failed} failed of {len(self.errors)}"


def race(entries: dict[str, tuple[Callable[[], Timed], Errors]], rounds: int) -> dict[str, Score]:
    """The contenders take turns, and each keeps its best time."""
    scores: dict[str, Score] = {}
    for _ in range(rounds):
        for name, (run, check) in entries.items():
            seconds, answer = run()
            errors = check(answer)
            if name not in scores or seconds / len(errors) < scores[name].seconds:
                scores[name] = Score(seconds / len(errors), errors)
    return scores


def report(scores: dict[str, Score], unit: float, unit_name: str) -> None:
    for name, score in scores.items():
        ratio = score.seconds / scores["plaque"].seconds
        print(
            f"  {name:22}{score.seconds / unit:10.1f} {unit_name}{ratio:9.1f} x"
            f"   error {score.error:.0e}, {score.faults(STEADY_ERROR)}"
        )


def steady_map() -> None:
    print("steady map, 512 x 512, one core (target: 1.4 x numba by rows)")
    axis, points = np.linspace(0, 10, 512), grid(0, 10, 512)
    exact = references.steady_map(points)

    def check(answer: Array) -> Array:
        found = answer.reshape(8, -1)
        wanted = exact if found.shape == exact.shape else exact[:, some]
        # H is 0 where sigma_H is, and p is judged absolutely near 0.
        size = np.maximum(np.abs(wanted), np.array([0, 0, 0, 1e-5, 0, 0, 0, 1])[:, None])
        return np.asarray((np.abs(found - wanted) / size).max(axis=0), float)

    def swapped(solver: str, given: Array) -> Timed:
        seconds, answer = compiled("map", solver, given)
        return seconds, answer.reshape(8, 512, 512).transpose(0, 2, 1)

    shuffled = np.random.default_rng(1).permutation(len(points))
    some = np.arange(len(points)).reshape(512, 512)[::32].ravel()
    runs: dict[str, Callable[[], Timed]] = {
        "plaque": partial(compiled, "map", "plaque-grid", points),
        "plaque, axes swapped": partial(swapped, "plaque-grid", points[:, ::-1]),
        "numba, by rows": partial(vectorised.numba_rows, axis, 512),
        "numba, scalar": partial(contenders.numba_map, points),
        "NumPy": partial(contenders.numpy_map, points),
        "libRoadRunner": partial(contenders.roadrunner_map, points[some]),
    }
    report(race({name: (run, check) for name, run in runs.items()}, ROUNDS), 1e-9, "ns a point")
    print("the same in tiles of 4096 points, which stay in cache (target: 1.6 x)")
    runs = {
        "plaque": partial(compiled, "map", "plaque-tiles", points),
        "plaque, axes swapped": partial(swapped, "plaque-swapped-tiles", points),
        "numba, by rows": partial(vectorised.numba_rows, axis, 8),
    }
    report(race({name: (run, check) for name, run in runs.items()}, ROUNDS), 1e-9, "ns a point")

    for name, order in [("in order", np.arange(len(points))), ("shuffled", shuffled)]:
        print(f"the whole map as a table, {name}")
        runs = {
            "plaque": partial(compiled, "map", "plaque-table", points[order]),
            "numba, cold starts": partial(vectorised.numba_blocks, points[order]),
        }

        def in_order(answer: Array, order: Array = order) -> Array:
            return check(answer.reshape(8, -1)[:, np.argsort(order)])

        entries: dict[str, tuple[Callable[[], Timed], Errors]]
        entries = {name: (run, in_order) for name, run in runs.items()}
        report(race(entries, ROUNDS), 1e-9, "ns a point")


def steady_distributions(top: int, count: int) -> None:
    print(f"steady distributions, J = {top} (target: 5 x)")
    points = np.column_stack([np.linspace(1, 4, count), np.ones(count)])
    exact, steady = references.steady_distributions(points, top), references.steady_map(points)

    def check(answer: Array) -> Array:
        errors = np.abs(answer.reshape(exact.shape) - exact) / np.maximum(exact, 1e-200)
        return np.asarray(errors.max(axis=1))

    entries: dict[str, tuple[Callable[[], Timed], Errors]] = {
        "plaque": (partial(compiled, "distributions", "plaque-simd", points, top), check),
        "LAPACK dgtsv": (partial(contenders.lapack_distributions, steady, top), check),
    }
    report(race(entries, ROUNDS), 1e-9 * (top + 1), "ns an entry")


def work_precision(
    solvers: dict[str, Callable[[float], Timed]], check: Errors, errors: list[float]
) -> dict[str, list[tuple[float, float]]]:
    """Tightens each solver's tolerance until it is past the errors, and prints the times at them."""
    curves: dict[str, list[Score]] = {name: [] for name in solvers}
    for tolerance in (10.0**-digits for digits in range(2, 13)):
        # Seven runs show a trend, and the last must be past the errors.
        left = [n for n, c in curves.items() if len(c) < 7 or c[-1].error > min(errors)]
        rounds = ROUNDS if all(c[-1].seconds < 0.1 for c in curves.values() if c) else 1
        scores = race({name: (partial(solvers[name], tolerance), check) for name in left}, rounds)
        for name, score in scores.items():
            curves[name].append(score)

    for error in errors:
        print(f"  at a worst error of {error}")
        times = {name: time_at(error, curve) for name, curve in curves.items()}
        ours = [name for name in times if name.startswith("plaque")]
        for name, curve in curves.items():
            ratios = "".join(f"{times[name] / times[own]:10.1f} x {own}" for own in ours)
            enough = next((score for score in curve if score.error <= error), curve[-1])
            print(f"  {name:18}{times[name]:10.2e} s{ratios}   {enough.faults(error)}")
    return {name: [(s.error, s.seconds) for s in curve] for name, curve in curves.items()}


def time_at(error: float, curve: list[Score]) -> float:
    """Interpolates in logarithms, unless a run that is accurate enough was quicker."""
    ordered = sorted((np.log(score.error), np.log(score.seconds)) for score in curve)
    between = float(np.exp(np.interp(np.log(error), *np.transpose(ordered))))
    return min([between, *(score.seconds for score in curve if score.error <= error)])


def course_errors(exact: Array, answer: Array) -> Array:
    """Each point's worst, as a share of a field's largest value. Both are points x times x fields."""
    errors = np.abs(answer.reshape(exact.shape) - exact) / exact.max(axis=1, keepdims=True)
    return np.asarray(errors.max(axis=(1, 2)))


def four_odes() -> dict[str, list[tuple[float, float]]]:
    print("four ODEs to t = 25, 10^4 points (targets: 3 x heyoka, and 1.2 x at the tight error)")
    points = grid(0.1, 10, 100)
    exact = references.time_courses(points)
    check = partial(course_errors, exact)

    names = ["plaque-auto", "cvode-bdf", "cvode-adams", "diffsol-bdf", "diffsol-tsit45"]
    solvers: dict[str, Callable[[float], Timed]] = {
        name: partial(compiled, "odes", name, points, 1) for name in names
    }
    solvers["libRoadRunner"] = partial(contenders.roadrunner_odes, [], points)
    solvers["heyoka"] = partial(vectorised.heyoka_odes, vectorised.paper_equations(), points)
    return work_precision(solvers, check, [EQUAL_ERROR, TIGHT_ERROR])


def load_dependent() -> None:
    print("the fields in time with load-dependent rates, J = 100 (target: 50 x libRoadRunner)")
    points, flags = grid(0.1, 10, 8), ["--set=psi_beta=2", "--set=psi_gamma=0.5"]
    exact = references.loaded_courses(points, 100, 2.0, 0.5)
    check = partial(course_errors, exact)

    solvers: dict[str, Callable[[float], Timed]] = {
        "plaque-auto": partial(compiled, "load", "plaque-auto", points, 100),
        "libRoadRunner": partial(contenders.roadrunner_odes, flags, points),
        # Eight moments are the fewest that reach the error.
        "heyoka": partial(
            vectorised.heyoka_odes, vectorised.moment_equations(100, 2.0, 0.5, 8), points
        ),
    }
    work_precision(solvers, check, [EQUAL_ERROR])


def drugs() -> None:
    print("60 daily doses and three infusions, 1024 points (target: 2 x heyoka)")
    points = grid(0.1, 10, 32)
    solvers: dict[str, Callable[[float], Timed]] = {
        "plaque": partial(trial.ours, points),
        **{f"heyoka, {n} lanes": partial(trial.by_heyoka, n, points) for n in (8, 16, 32)},
    }
    work_precision(solvers, partial(course_errors, trial.reference(points)), [EQUAL_ERROR])


def chain(top: int, targets: str) -> dict[str, list[tuple[float, float]]]:
    print(f"m_j(t), J = {top}, time at an error of {EQUAL_ERROR} of the peak ({targets})")
    point = np.array([[2.5, 1.0]])
    exact = references.snapshots(point, top)

    def check(answer: Array) -> Array:
        errors = np.abs(answer.reshape(exact.shape) - exact) / exact.max(axis=1, keepdims=True)
        return np.array([errors.max()])

    names = ["plaque-implicit", "plaque-cohort", "cvode-bdf", "arkode-4", "arkode-5"]
    solvers: dict[str, Callable[[float], Timed]] = {
        n: partial(compiled, "chain", n, point, top) for n in names
    }
    return work_precision(solvers, check, [EQUAL_ERROR])


def main(folder: Path) -> None:
    steady_map()
    load_dependent()
    drugs()
    steady_distributions(100, 1024)
    steady_distributions(100_000, 16)
    curves = {
        "four ODEs, one point of 10⁴": four_odes(),
        "$m_j(t)$, J = 10³": chain(1000, "target: 10 x for implicit"),
        "$m_j(t)$, J = 10⁴": chain(10_000, "targets: 25 x for implicit, 500 x for cohort"),
    }
    pictures.work_precision(curves, folder / "work-precision.png")
    print(f"drew work-precision.png in {folder}")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
