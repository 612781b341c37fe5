"""Every equilibrium of one point by dense matrices and many starts, with NumPy and SciPy alone."""

from typing import Any

import numpy as np
from scipy.optimize import root
from scipy.stats import qmc

from .families import EQUATIONS, RATES, Laws

DEFAULTS = {"kappa": 30, "k_L": 1, "k_H": 1, "L_c": 1, "delta_L": 0.01, "delta_H": 0.01}
FUNCTIONS = {
    "hill": lambda x, half, n: x**n / (half**n + x**n),
    "max": lambda floor, x: x if x.real > floor else floor,
}
# An amount is solved as asinh(amount/SMALL), which is its logarithm but can reach 0.
SMALL = 1e-3
# Far beyond this, the room that is left in full cells has lost its digits.
LARGEST = 1e6


class Chain:
    """The unknowns are the amounts, the sums, and then M and A_M."""

    def __init__(self, point: dict[str, Any], laws: Laws) -> None:
        def compiled(text: str) -> Any:
            for name, its_sum in laws.sums.items():
                text = text.replace(its_sum, name)
            return compile(text.replace("^", "**"), "law", "eval")

        self.rates = {key: compiled(text) for key, text in (RATES | laws.rates).items()}
        equations = (EQUATIONS | laws.equations).items()
        self.equations = {key: compiled(text) for key, text in equations if key not in laws.totals}
        self.summed = [compiled(text.removeprefix("sum")) for text in laws.sums.values()]
        self.names = [*self.equations, *laws.sums, "M", "A_M"]
        self.top = point["J"]
        j = np.arange(self.top + 1)
        self.values = FUNCTIONS | DEFAULTS | point | point["constants"] | {"a": j / self.top}
        self.held = 1 + (self.values["kappa"] - 1) * j / self.top
        same = np.eye(self.top + 1)
        self.moves = {
            "uptake": self.top * (np.eye(self.top + 1, k=-1) - same) * (j < self.top),
            "offloading": self.top * (np.eye(self.top + 1, k=1) - same) * (j > 0),
            "death": -same,
            "emigration": -same,
            "proliferation": same[:, j // 2] + same[:, (j + 1) // 2] - same,
        }

    def terms(self, unknowns: Any, m: Any = None) -> tuple[Any, Any, Any]:
        """m_j, at its steady state unless given, its rate of change, and those of the amounts."""
        names = self.values | dict(zip(self.names, unknowns, strict=True))
        names["mu"] = (names["A_M"] / names["M"] - 1) / (names["kappa"] - 1)
        rate = {key: eval(code, names) for key, code in self.rates.items()}
        matrix = sum(move * rate[key] for key, move in self.moves.items())
        arriving = rate["recruitment"] * (np.arange(self.top + 1) == 0)
        m = np.linalg.solve(matrix, -arriving) if m is None else m
        names["taken_up"] = self.held @ (self.moves["uptake"] * rate["uptake"]) @ m
        names["offloaded"] = -self.held @ (self.moves["offloading"] * rate["offloading"]) @ m
        names["released"] = self.held @ (rate["death"] * m)
        return m, matrix @ m + arriving, [eval(code, names) for code in self.equations.values()]

    def sums(self, amounts: Any, m: Any) -> list[Any]:
        """The unknowns that follow the amounts."""
        names = self.values | dict(zip(self.equations, amounts, strict=False))
        return [*(eval(code, names) @ m for code in self.summed), m.sum(), self.held @ m]

    def residual(self, coordinates: Any) -> Any:
        unknowns = SMALL * np.sinh(np.clip(coordinates, -40, 40))
        m, _, of_amounts = self.terms(abs(unknowns))
        return np.append(of_amounts, self.sums(abs(unknowns), m) - unknowns[len(of_amounts) :])

    def solve(self, start: Any) -> Any:
        try:
            found = root(self.residual, np.arcsinh(start / SMALL), tol=1e-13)
        except np.linalg.LinAlgError:
            return None
        unknowns = abs(SMALL * np.sinh(found.x))
        # The balances have terms of the size of the largest amount, and round with those.
        is_root = abs(found.fun).max() < 1e-9 + 1e-14 * unknowns.max() and unknowns.max() < LARGEST
        return unknowns if is_root and self.terms(unknowns)[0].min() > -1e-12 else None

    def equilibria(self, starts: int) -> list[Any]:
        found: list[Any] = []
        for shares in qmc.Sobol(len(self.names), seed=0).random(starts):
            start = 10 ** (5 * shares - 2.5)
            start[-2] = 10 ** (3 * shares[-2] - 1.7)
            start[-1] = start[-2] * self.values["kappa"] ** shares[-1]
            new = self.solve(start)
            if new is not None and not any(is_same(new, known) for known in found):
                found.append(new)
        return found

    def leading_eigenvalue(self, unknowns: Any) -> complex:
        """The one with the greatest real part, and no negative imaginary part. The Jacobian is by complex steps."""
        amounts = len(self.equations)
        state = np.append(unknowns[:amounts], self.terms(unknowns)[0])
        columns = []
        for moved in state + 1e-30j * np.eye(len(state)):
            m = moved[amounts:]
            _, of_classes, of_amounts = self.terms([*moved[:amounts], *self.sums(moved, m)], m)
            columns.append(np.append(of_amounts, of_classes).imag / 1e-30)
        leading = max(np.linalg.eigvals(columns), key=np.real)
        return complex(leading.real, abs(leading.imag))


def is_same(one: Any, other: Any) -> bool:
    return bool(np.allclose(one, other, rtol=1e-6, atol=1e-9))
