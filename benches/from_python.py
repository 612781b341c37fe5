"""The Python package against its targets, on one core. Contenders take turns, and keep their best."""

import os
import subprocess
import sys
import tempfile
import timeit
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy.integrate import odeint, solve_ivp

import plaque

TIMES = np.array([0.5, 1, 2, 5, 25])


def race(repeats: int, *contenders: Callable[[], object]) -> list[float]:
    rounds = [[timeit.timeit(run, number=repeats) for run in contenders] for _ in range(9)]
    return [min(times) / repeats for times in zip(*rounds, strict=True)]


def slope(_: float, y: NDArray[np.float64]) -> list[float]:
    m, a, lipid, h = y.tolist()
    recruited, eaten, offloaded = lipid / (1 + lipid), lipid * (30 * m - a), h * (a - m)
    inside = recruited + eaten - offloaded - 1.25 * a
    return [recruited - 1.25 * m, inside, 2.5 + a - eaten - 0.01 * lipid, 1 - offloaded - 0.01 * h]


def one_point() -> None:
    (seconds,) = race(2000, lambda: plaque.steady(sigma_L=2.5, sigma_H=1.0))
    print(f"one steady point: {1e6 * seconds:.1f} µs (target 10)")


def one_course() -> None:
    def ours() -> plaque.Result:
        return plaque.simulate(TIMES, sigma_L=2.5, sigma_H=1.0)

    def lsoda(tolerance: float) -> NDArray[np.float64]:
        given = {"rtol": tolerance, "atol": tolerance / 100}
        return np.asarray(solve_ivp(slope, (0, 25), np.zeros(4), "LSODA", TIMES, **given).y)

    def older(tolerance: float) -> NDArray[np.float64]:
        given = {"rtol": tolerance, "atol": tolerance / 100, "tfirst": True}
        return np.asarray(odeint(slope, np.zeros(4), [0, *TIMES], **given)[1:].T)

    exact, stacked = lsoda(1e-13), np.array([ours()[name] for name in ("M", "A_M", "L", "H")])
    answers = {"plaque": stacked, "solve_ivp": lsoda(1e-6), "odeint": older(1e-6)}
    times = race(30, ours, lambda: lsoda(1e-6), lambda: older(1e-6))
    print("one time course, and LSODA at the same tolerance (targets: 200 µs, and 25 x)")
    for (name, answer), seconds in zip(answers.items(), times, strict=True):
        error = (abs(answer - exact) / exact.max(axis=1, keepdims=True)).max()
        print(f"  {name:10}{1e6 * seconds:7.0f} µs{seconds / times[0]:6.1f} x   error {error:.0e}")


def kernel_seconds(axis: NDArray[np.float64]) -> float:
    """By the compiled contender of benches/peers."""
    with tempfile.TemporaryDirectory() as folder:
        np.stack(np.meshgrid(axis, axis, indexing="ij"), axis=-1).tofile(f"{folder}/points")
        command = [os.environ["PEERS"], "map", "plaque-tiles", "1", "0", "points", "answer"]
        return float(subprocess.check_output(command, cwd=folder))


def grid() -> None:
    axis = np.linspace(0, 10, 1024)

    def fill() -> object:
        return [np.full((1024, 1024), 1, kind) for kind in ["f8"] * 8 + ["u1"] * 3]

    ours, filling = race(
        2, lambda: plaque.steady(sigma_L=axis[:, None], sigma_H=axis, threads=1), fill
    )
    kernel = kernel_seconds(axis)
    print(
        f"a 1024 x 1024 grid: {1e3 * ours:.1f} ms, of which NumPy's filling {1e3 * filling:.1f}; "
        f"the kernel {1e3 * kernel:.1f}: {(ours - filling) / kernel:.2f} x (target 1.5 at most)"
    )


if __name__ == "__main__":
    one_point()
    one_course()
    if "PEERS" not in os.environ:
        sys.exit("the grid needs the kernel's own time; run scripts/compare")
    grid()
