"""Recovers known parameters from noisy time courses, with SciPy's default settings."""

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import least_squares

import plaque

TIMES = np.linspace(0.5, 25, 50)
TRUE = {"sigma_L": 2.5, "sigma_H": 1.0, "gamma": 0.3}


def observe(logarithms: NDArray[np.float64]) -> NDArray[np.float64]:
    """Fitting logarithms keeps every parameter positive."""
    sigma_l, sigma_h, gamma = np.exp(logarithms)
    course = plaque.simulate(TIMES, sigma_L=sigma_l, sigma_H=sigma_h, gamma=gamma)
    return np.log([course["M"], course["L"], course["H"]], dtype=np.float64).ravel()


def main() -> None:
    exact = observe(np.log(list(TRUE.values())))
    data = exact + np.random.default_rng(1).normal(0, 0.002, exact.shape)
    fit = least_squares(lambda guess: observe(guess) - data, np.zeros(3))
    print(f"{'parameter':10}{'true':>8}{'fitted':>8}")
    for (name, value), fitted in zip(TRUE.items(), np.exp(fit.x), strict=True):
        print(f"{name:10}{value:8.3f}{fitted:8.3f}")


if __name__ == "__main__":
    main()
