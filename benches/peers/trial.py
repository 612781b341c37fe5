"""A study with two drugs on the paper's four equations: a daily statin, and three infusions of HDL."""

from functools import cache
from typing import Any

import heyoka
import numpy as np
from contenders import Timed, timed
from model import DELTA, KAPPA, Array, G
from scipy.integrate import solve_ivp

import plaque

DAYS, INFUSIONS, STORED = 60, (0, 21, 42), (20, 40, 60)
HALF_LIVES = {"gut": 0.1, "statin": 0.7, "hdl": 6.0}
STATIN_DOSE, HDL_DOSE = 0.4, 2.0


def slopes(state: Any, sigma_l: Any, sigma_h: Any) -> list[Any]:
    """Of M, A_M, L, H and the three levels, as arrays or as heyoka's expressions."""
    m, a, lipid, h, gut, statin, hdl = state
    absorbed, cleared, faded = (float(np.log(2) / life) for life in HALF_LIVES.values())
    recruited, eaten, offloaded = lipid / (1.0 + lipid), lipid * (KAPPA * m - a), h * (a - m)
    return [
        recruited - G * m,
        recruited + eaten - offloaded - G * a,
        sigma_l * (1.0 - 0.6 * statin / (0.3 + statin)) + a - eaten - DELTA * lipid,
        sigma_h * (1.0 + hdl) - offloaded - DELTA * h,
        -absorbed * gut,
        absorbed * gut - cleared * statin,
        -faded * hdl,
    ]


def dose(state: Array, day: int) -> None:
    state[4] += STATIN_DOSE
    state[6] += HDL_DOSE * (day in INFUSIONS)


def reference(points: Array) -> Array:
    """Points x times x (M, A_M, L, H), by DOP853 near rounding."""

    def slope(_: float, flat: Array) -> Array:
        return np.ravel(slopes(flat.reshape(7, -1), *points.T))

    state, kept = np.zeros((7, len(points))), []
    for day in range(DAYS):
        dose(state, day)
        found = solve_ivp(slope, (0, 1), state.ravel(), "DOP853", [1], rtol=1e-13, atol=1e-14)
        state = found.y.reshape(7, -1)
        if day + 1 in STORED:
            kept.append(state[:4].copy())
    return np.transpose(kept, (2, 0, 1))


def ours(points: Array, tolerance: float) -> Timed:
    statin = {"dose": STATIN_DOSE, "every": 1, "half_life": HALF_LIVES["statin"]}
    drugs: dict[str, dict[str, Any]] = {
        "statin": statin | {"absorption_half_life": HALF_LIVES["gut"]},
        "hdl": {"dose": HDL_DOSE, "times": INFUSIONS, "half_life": HALF_LIVES["hdl"]},
    }
    factors = {"sigma_L": "1 - 0.6 * hill(statin, 0.3, 1)", "sigma_H": "1 + hdl"}
    fields = ["M", "A_M", "L", "H"]

    def solve() -> Array:
        found = plaque.simulate(
            STORED,
            sigma_L=points[:, 0],
            sigma_H=points[:, 1],
            drugs=drugs,
            treatments=[{"factors": factors}],
            fields=fields,
            tolerance=tolerance,
            threads=1,
        )
        return np.stack([found[name] for name in fields], axis=-1)

    return timed(solve)


@cache
def compiled_for(batch: int, tolerance: float) -> Any:
    names = heyoka.make_vars("M", "A_M", "L", "H", *HALF_LIVES)
    system = list(zip(names, slopes(names, heyoka.par[0], heyoka.par[1]), strict=True))
    return heyoka.taylor_adaptive_batch(
        system, np.zeros((7, batch)), tol=tolerance, pars=np.zeros((2, batch)), fast_math=True
    )


def by_heyoka(batch: int, points: Array, tolerance: float) -> Timed:
    """Compiling is not timed. A wide batch spreads the cost of a call from Python at each dose."""
    solver = compiled_for(batch, tolerance)
    batches = points.reshape(-1, batch, 2).transpose(0, 2, 1)

    def solve() -> Array:
        out, state = np.empty((len(batches), len(STORED), 4, batch)), solver.state
        for index, influxes in enumerate(batches):
            state[:], solver.pars[:] = 0, influxes
            solver.set_time(0.0)
            for day in range(DAYS):
                dose(state, day)
                solver.propagate_until(day + 1.0)
                if day + 1 in STORED:
                    out[index, STORED.index(day + 1)] = state[:4]
        return out.transpose(0, 3, 1, 2).reshape(-1, len(STORED), 4)

    return timed(solve)
