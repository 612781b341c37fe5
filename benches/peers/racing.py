"""Times contenders in turn, checks their answers, and prints the ratios."""

import multiprocessing
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
from contenders import Timed
from model import Array

ROUNDS = 3
# Steady answers are wrong beyond this relative error.
STEADY_ERROR = 1e-9
# Solvers in time are compared at this measured error.
EQUAL_ERROR, TIGHT_ERROR = 3e-6, 1e-10

# The seconds after which a slow solver is stopped.
PATIENCE = 30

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
            f"  {name:22}{score.seconds / unit:10.1f} {unit_name}{ratio:9.3g} x"
            f"   error {score.error:.0e}, {score.faults(STEADY_ERROR)}"
        )


def report_slow(name: str, run: Callable[[], Timed], check: Errors, ours: float) -> None:
    """One run on one point, in a process of its own that can be stopped."""
    with multiprocessing.get_context("fork").Pool(1) as pool:
        try:
            seconds, answer = pool.apply_async(run).get(PATIENCE)
        except multiprocessing.TimeoutError:
            print(f"  {name}, one point: over {PATIENCE} s, {PATIENCE / ours:.3g} x")
        else:
            error = check(answer)[0]
            print(
                f"  {name}, one point: {seconds:.3g} s, {seconds / ours:.3g} x, error {error:.0e}"
            )


def work_precision(
    solvers: dict[str, Callable[[float], Timed]],
    check: Errors | Mapping[str, Errors],
    errors: list[float],
    least_runs: int = 7,
) -> dict[str, list[tuple[float, float]]]:
    """Tightens each solver's tolerance until it is past the errors, and prints the times at them."""
    checks = check if isinstance(check, Mapping) else dict.fromkeys(solvers, check)
    curves: dict[str, list[Score]] = {name: [] for name in solvers}
    for tolerance in (10.0**-digits for digits in range(2, 13)):
        # Some runs show a trend, and the last must be past the errors.
        left = [n for n, c in curves.items() if len(c) < least_runs or c[-1].error > min(errors)]
        rounds = ROUNDS if all(c[-1].seconds < 0.1 for c in curves.values() if c) else 1
        scores = race(
            {name: (partial(solvers[name], tolerance), checks[name]) for name in left}, rounds
        )
        for name, score in scores.items():
            curves[name].append(score)

    for error in errors:
        print(f"  at a worst error of {error}")
        times = {name: time_at(error, curve) for name, curve in curves.items()}
        ours = [name for name in times if name.startswith("plaque")]
        for name, curve in curves.items():
            ratios = "".join(f"{times[name] / times[own]:10.3g} x {own}" for own in ours)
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
