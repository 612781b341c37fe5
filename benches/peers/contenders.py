"""Each contender returns its best seconds and its answer."""

import contextlib
import functools
import os
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import model
import numba
import numpy as np
import roadrunner
from model import TIMES, Array, G
from scipy.linalg.lapack import dgtsv

Timed = tuple[float, Array]

roadrunner.Logger.setLevel(roadrunner.Logger.LOG_FATAL)


def timed(work: Callable[[], Array]) -> Timed:
    best, end = np.inf, time.perf_counter() + 0.5
    while True:
        start = time.perf_counter()
        answer = work()
        best = min(best, time.perf_counter() - start)
        if time.perf_counter() > end:
            return best, answer


def compiled(
    work: str, solver: str, points: Array, top: int = 1, tolerance: float = 1, *laws: float
) -> Timed:
    """plaque, SUNDIALS or diffsol, through src/main.rs."""
    with tempfile.TemporaryDirectory() as name:
        given, answer = Path(name, "points"), Path(name, "answer")
        points.tofile(given)
        arguments = [work, solver, top, tolerance, given, answer, *laws]
        seconds = subprocess.check_output([os.environ["PEERS"], *map(str, arguments)])
        return float(seconds), np.fromfile(answer)


jit = numba.njit(fastmath=True, error_model="numpy")
fields, balance, bracket = jit(model.fields), jit(model.balance), jit(model.bracket)


@jit
def solve_in_turn(points: Array, answer: Array) -> Array:
    """Newton's method, kept inside a bracket. It starts from the previous point's root."""
    lipid = 1.0
    for index in range(len(points)):
        sigma_l, sigma_h = points[index, 0], points[index, 1]
        low, high = bracket(sigma_l)
        lipid = lipid if low < lipid < high else 2 * low
        for _ in range(100):
            value, slope = balance(lipid, sigma_l, sigma_h)
            low, high = (lipid, high) if value > 0 else (low, lipid)
            step = value / slope
            lipid -= step
            if abs(step) < 1e-8 * lipid:
                break
            if not low < lipid < high:
                lipid = np.sqrt(low * high)
        for row, field in enumerate(fields(lipid, sigma_h)):
            answer[row, index] = field
    return answer


def numba_map(points: Array) -> Timed:
    answer = solve_in_turn(points, np.zeros((8, len(points))))
    return timed(lambda: solve_in_turn(points, answer))


def numpy_map(points: Array) -> Timed:
    """The same Newton's method, on blocks that fit the cache, dropping points as they converge."""

    def solve(block: Array) -> Array:
        sigma_l, sigma_h = np.ascontiguousarray(block.T)
        low, high = model.bracket(sigma_l)
        roots, left = 2 * low, np.arange(len(block))
        while len(left):
            lipid = roots[left]
            value, slope = model.balance(lipid, sigma_l[left], sigma_h[left])
            low, high = np.where(value > 0, lipid, low), np.where(value > 0, high, lipid)
            step = value / slope
            lipid, is_moving = lipid - step, np.abs(step) >= 1e-8 * lipid
            has_strayed = is_moving & ~((low < lipid) & (lipid < high))
            roots[left] = np.where(has_strayed, np.sqrt(low * high), lipid)
            left, low, high = left[is_moving], low[is_moving], high[is_moving]
        return np.array(model.fields(roots, sigma_h))

    return timed(lambda: np.hstack([solve(b) for b in np.array_split(points, len(points) // 8192)]))


@functools.cache
def load_runner(*flags: str) -> Any:
    """A RoadRunner. Its own type says that the model may be missing, which here it never is."""
    command = [os.environ["PLAQUE"], "sbml", "--set", "sigma_L=1", "--set", "sigma_H=1", *flags]
    return roadrunner.RoadRunner(subprocess.check_output(command, text=True))


def roadrunner_map(points: Array) -> Timed:
    """Its steady-state solver, from the previous point's state; after a failure, from a long run."""
    runner = load_runner()
    runner.getSteadyStateSolver().relative_tolerance = 1e-13

    def settle() -> Array:
        runner.steadyState()
        m, a, lipid, h = state = runner.model.getFloatingSpeciesAmounts()
        if state.min() < -1e-12 or not a >= m > 0:
            raise RuntimeError("unphysical")
        ratios = [(a - m) / (29 * m), a / (a + lipid), lipid / (lipid + h), G / (lipid + h) - 1]
        return np.array([*state, *ratios])

    def solve(sigma_l: float, sigma_h: float) -> Array:
        runner.model["sigma_L"], runner.model["sigma_H"] = sigma_l, sigma_h
        with contextlib.suppress(RuntimeError):
            return settle()
        with contextlib.suppress(RuntimeError):
            runner.model.setFloatingSpeciesAmounts(np.full(4, 0.1))
            runner.simulate(0, 2000, 2)
            return settle()
        return np.full(8, np.nan)

    return timed(lambda: np.array([solve(*point) for point in points.tolist()]).T)


def roadrunner_odes(flags: list[str], points: Array, tolerance: float) -> Timed:
    runner = load_runner(*flags)
    runner.integrator.relative_tolerance = tolerance
    runner.integrator.absolute_tolerance = 1e-2 * tolerance
    runner.selections = ["M", "A_M", "L", "H"]
    empty = np.zeros(runner.model.getNumFloatingSpecies())

    def solve(sigma_l: float, sigma_h: float) -> Array:
        runner.model["sigma_L"], runner.model["sigma_H"] = sigma_l, sigma_h
        runner.model.setFloatingSpeciesAmounts(empty)
        try:
            return np.asarray(runner.simulate(times=[0, *TIMES]))[1:]
        except RuntimeError:
            return np.full((len(TIMES), 4), np.nan)

    return timed(lambda: np.array([solve(*point) for point in points.tolist()]))


def lapack_distributions(steady: Array, top: int) -> Timed:
    """One call of dgtsv for all points. Only that call is timed, not the making of its matrix."""
    mass, _, u, w, *_ = np.asarray(steady, float)[:, :, None]
    j = np.arange(top + 1)
    up, down, source = (u * (top - j)).ravel(), (w * j).ravel(), (G * mass * (j == 0)).ravel()
    best = np.inf
    for _ in range(10):
        system = -up[:-1], up + down + G, -down[1:], source.copy()
        start = time.perf_counter()
        answer = dgtsv(*system, True, True, True, True)[3]
        best = min(best, time.perf_counter() - start)
    return best, answer
