"""The model at its default parameters, for the peers and the references alike."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

KAPPA, GAMMA, G, DELTA = 30.0, 0.25, 1.25, 0.01
TIMES = [0.5, 1.0, 2.0, 5.0, 25.0]


@dataclass(frozen=True)
class Laws:
    """One of the cases of laws.json, in the numbers that the peers take."""

    name: str
    steepness: float = 0.0
    division: float = 0.0
    # 1 if dead cells wait in a pool, with k_E = 2 and nu = 1.
    pool: float = 0.0

    def death(self, top: int) -> Array:
        power = (2 * np.linspace(0, 1, top + 1)) ** 4
        return 1 + self.steepness * power / (1 + power)


LAWS = [
    Laws("steep death", steepness=4.0),
    Laws("proliferation", division=0.4),
    Laws("apoptotic pool", pool=1.0),
]


def fields(lipid: Any, sigma_h: Any) -> tuple[Any, ...]:
    """M, A_M, L, H, mu, f, a_c and p, for a given L."""
    m = lipid / (G * (1 + lipid))
    b, c = (KAPPA - 1) * m * lipid + DELTA * (lipid + G) - sigma_h, sigma_h * (lipid + G)
    wide = np.abs(b) + np.sqrt(b * b + 4 * DELTA * c)
    w = (b > 0) * (2 * c / wide) + (b <= 0) * (wide / (2 * DELTA))
    mu = lipid / (lipid + w + G)
    a = m + (KAPPA - 1) * m * mu
    return m, a, lipid, w, mu, a / (a + lipid), lipid / (lipid + w), G / (lipid + w) - 1


def balance(lipid: Any, sigma_l: Any, sigma_h: Any) -> tuple[Any, Any]:
    """The lipid balance F(L), which is 0 at an equilibrium, and its derivative."""
    m, dm = lipid / (G * (1 + lipid)), 1 / (G * (1 + lipid) ** 2)
    room, droom = (KAPPA - 1) * m * lipid, (KAPPA - 1) * (m + dm * lipid)
    b, c = room + DELTA * (lipid + G) - sigma_h, sigma_h * (lipid + G)
    root = np.sqrt(b * b + 4 * DELTA * c)
    wide = np.abs(b) + root
    w = (b > 0) * (2 * c / wide) + (b <= 0) * (wide / (2 * DELTA))
    dw = (sigma_h - w * (droom + DELTA)) / root
    per_total = 1 / (lipid + w + G)
    held = room * per_total
    dheld = (droom - held * (1 + dw)) * per_total
    value = sigma_l + m - (GAMMA + w) * held - DELTA * lipid
    return value, dm - dw * held - (GAMMA + w) * dheld - DELTA


def bracket(sigma_l: Any) -> tuple[Any, Any]:
    """Bounds on the steady L: the L at which A_M = M, and that without any macrophages."""
    a, b = KAPPA - 1 + G * DELTA, 1 + G * (sigma_l - DELTA)
    return (b + np.sqrt(b * b + 4 * a * G * sigma_l)) / (2 * a), (sigma_l + 1 / G) / DELTA


def grid(low: float, high: float, side: int) -> Array:
    """Rows of (sigma_L, sigma_H)."""
    axis = np.linspace(low, high, side)
    return np.stack(np.meshgrid(axis, axis, indexing="ij"), axis=-1).reshape(-1, 2)
