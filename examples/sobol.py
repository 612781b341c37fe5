"""Sobol indices of the steady lipid burden, by SALib."""

from SALib.analyze.sobol import analyze
from SALib.sample.sobol import sample

import plaque

BOUNDS = {
    "sigma_L": (0.5, 5.0),
    "sigma_H": (0.5, 3.0),
    "kappa": (20.0, 40.0),
    "gamma": (0.15, 0.35),
    "k_H": (0.5, 2.0),
}


def main() -> None:
    problem = {"num_vars": len(BOUNDS), "names": list(BOUNDS), "bounds": list(BOUNDS.values())}
    points = sample(problem, 2**13, calc_second_order=False, seed=1)
    mu = plaque.steady(**dict(zip(BOUNDS, points.T, strict=True)), fields="mu")["mu"]
    indices = analyze(problem, mu, calc_second_order=False, seed=1)
    print(f"{'parameter':10}{'first':>8}{'total':>8}")
    for parameter, first, total in zip(BOUNDS, indices["S1"], indices["ST"], strict=True):
        print(f"{parameter:10}{first:8.3f}{total:8.3f}")


if __name__ == "__main__":
    main()
