"""Runs plaque and its peers side by side, checks every answer, and prints the ratios."""

import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path

import contenders
import numpy as np
import own_laws
import pictures
import references
import structured_rest
import structured_time
import trial
import vectorised
from contenders import Timed, compiled
from model import LAWS, Array, Laws, grid
from racing import (
    EQUAL_ERROR,
    ROUNDS,
    TIGHT_ERROR,
    Errors,
    course_errors,
    race,
    report,
    report_slow,
    work_precision,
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


def laws_at_rest(laws: Laws, top: int) -> None:
    is_small = top <= 100
    side = 512 if is_small else 256
    target = " (target: 1.5 x numba)" if is_small else ""
    print(f"{laws.name} at rest, J = {top}, {side} x {side}{target}")
    axis, points = np.linspace(0.5, 10, side), grid(0.5, 10, side)
    near = structured_rest.steady_map(laws, top, axis)[1]
    # Where that has not converged, the reference needs another start.
    is_lost = np.isnan(near).any(axis=1)
    near[is_lost] = own_laws.ours_at_rest(laws, top, axis)[1][is_lost]
    by_rows = zip(np.split(points, side), np.split(near, side), strict=True)
    exact = np.vstack([own_laws.reference_at_rest(laws, top, *row) for row in by_rows])

    def check(answer: Array, part: slice = slice(None)) -> Array:
        return np.asarray(np.abs(answer.reshape(-1, 4) / exact[part] - 1).max(axis=1))

    # The slower solvers get a part of the map from its middle on.
    middle = side * side // 2
    rows = slice(middle, middle + (4 * side if is_small else side))
    few = slice(middle, middle + (64 if is_small else 1))
    entries: dict[str, tuple[Callable[[], Timed], Errors]] = {
        "plaque": (partial(own_laws.ours_at_rest, laws, top, axis), check),
        "numba, by rows": (partial(structured_rest.steady_map, laws, top, axis), check),
        "KINSOL, KLU": (
            partial(own_laws.by_sundials, "kinsol-klu", laws, top, points[rows]),
            partial(check, part=rows),
        ),
    }
    slowest = partial(own_laws.roadrunner_at_rest, laws, top, points[few]), partial(check, part=few)
    scores = race(entries | ({"libRoadRunner": slowest} if is_small else {}), ROUNDS)
    report(scores, 1e-6, "µs a point")
    if not is_small:
        report_slow("libRoadRunner", *slowest, scores["plaque"].seconds)


def laws_in_time(laws: Laws, top: int) -> None:
    print(f"{laws.name} to t = 25, J = {top}, 64 points (target: 2 x numba)")
    points, is_small = grid(0.5, 10, 8), top <= 100
    # The slower solvers get points from across the map.
    some, few = (slice(0, 64), slice(0, 64, 5)) if is_small else (slice(0, 64, 5), slice(26, 27))
    exact = own_laws.reference_in_time(laws, top, points)
    solvers: dict[str, Callable[[float], Timed]] = {
        "plaque": partial(own_laws.ours_in_time, laws, top, points),
        "numba, 32 lanes": partial(structured_time.time_courses, laws, top, 32, points),
        "numba, 64 lanes": partial(structured_time.time_courses, laws, top, 64, points),
        "CVODE, KLU": partial(own_laws.by_sundials, "cvode-klu", laws, top, points[some]),
    }
    checks = dict.fromkeys(solvers, partial(course_errors, exact))
    checks["CVODE, KLU"] = partial(course_errors, exact[some])
    checks["libRoadRunner"] = partial(course_errors, exact[few])
    slowest = partial(contenders.roadrunner_odes, own_laws.sbml_flags(laws, top), points[few])
    solvers |= {"libRoadRunner": slowest} if is_small else {}
    curve = work_precision(solvers, checks, [EQUAL_ERROR], least_runs=2)["plaque"]
    if not is_small:
        ours = min(seconds for error, seconds in curve if error <= EQUAL_ERROR)
        report_slow("libRoadRunner", partial(slowest, 1e-6), checks["libRoadRunner"], ours)


def users_laws(top: int) -> None:
    for laws in LAWS:
        own_laws.check_references(laws)
        # Loading is not timed.
        own_laws.sbml_flags(laws, top)
        laws_at_rest(laws, top)
        laws_in_time(laws, top)
        # A model of 1000 classes takes gigabytes.
        own_laws.sbml_flags.cache_clear()
        contenders.load_runner.cache_clear()


def in_time(folder: Path) -> None:
    curves = {
        "four ODEs, one point of 10⁴": four_odes(),
        "$m_j(t)$, J = 10³": chain(1000, "target: 10 x for implicit"),
        "$m_j(t)$, J = 10⁴": chain(10_000, "targets: 25 x for implicit, 500 x for cohort"),
    }
    pictures.work_precision(curves, folder / "work-precision.png")
    print(f"drew work-precision.png in {folder}")


def distributions() -> None:
    steady_distributions(100, 1024)
    steady_distributions(100_000, 16)


def main(folder: Path, named: list[str]) -> None:
    jobs: dict[str, Callable[[], None]] = {
        "map": steady_map,
        "load": load_dependent,
        "drugs": drugs,
        "distributions": distributions,
        "in-time": partial(in_time, folder),
        "laws-100": partial(users_laws, 100),
        "laws-1000": partial(users_laws, 1000),
    }
    if unknown := set(named) - set(jobs):
        sys.exit(f"error: there is no job {unknown.pop()}; use {', '.join(jobs)}")
    for name in named or jobs:
        jobs[name]()


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2:])
