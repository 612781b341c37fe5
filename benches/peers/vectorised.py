"""The peers that use SIMD: numba a row or a block at a time, and heyoka in batch mode."""

from typing import Any

import heyoka
import model
import numba
import numpy as np
from contenders import Timed, timed
from model import DELTA, GAMMA, KAPPA, TIMES, Array, G

BATCH, BLOCK = 16, 64

inlined = numba.njit(fastmath=True, error_model="numpy", inline="always")
fields, balance, bracket = inlined(model.fields), inlined(model.balance), inlined(model.bracket)
jit = numba.njit(fastmath=True, error_model="numpy")


@inlined
def finish_alone(lipid: float, sigma_l: float, sigma_h: float, low: float, high: float) -> float:
    """Newton's method inside a bracket, for a point that two steps did not settle."""
    for _ in range(100):
        value, slope = balance(lipid, sigma_l, sigma_h)
        low, high = (lipid, high) if value > 0 else (low, lipid)
        lipid -= value / slope
        if abs(value / slope) < 1e-7 * lipid:
            break
        if not low < lipid < high:
            lipid = np.sqrt(low * high)
    return lipid


@jit
def solve_rows(ldl: Array, hdl: Array, out: Array) -> Array:
    """Each row starts on the line through the two before it. Its loops have no branches."""
    width = len(hdl)
    roots, before, steps = np.ones(width), np.ones(width), np.empty(width)
    for row, sigma_l in enumerate(ldl):
        low, high = bracket(sigma_l)
        for k in range(width):
            guess = min(max(2 * roots[k] - before[k], low), high) if row > 1 else roots[k]
            before[k], roots[k] = roots[k], guess
        for _ in range(2):
            for k in range(width):
                value, slope = balance(roots[k], sigma_l, hdl[k])
                steps[k] = value / slope
                roots[k] = min(max(roots[k] - steps[k], low), high)
        for k in range(width):
            if not abs(steps[k]) < 1e-6 * roots[k]:
                roots[k] = finish_alone(roots[k], sigma_l, hdl[k], 0.999 * low, high)
        at = row % out.shape[1]
        m, a_m, lipid, h = out[0, at], out[1, at], out[2, at], out[3, at]
        mu, f, a_c, p = out[4, at], out[5, at], out[6, at], out[7, at]
        for k in range(width):
            m[k], a_m[k], lipid[k], h[k], mu[k], f[k], a_c[k], p[k] = fields(roots[k], hdl[k])
    return out


def numba_rows(axis: Array, rows_kept: int) -> Timed:
    """It has the paper's parameters as constants, and proves no uniqueness."""
    answer = solve_rows(axis, axis, np.zeros((8, len(axis), len(axis))))
    out = np.zeros((8, rows_kept, len(axis)))
    return timed(lambda: solve_rows(axis, axis, out))[0], answer


@jit
def solve_blocks(ldl: Array, hdl: Array, out: Array) -> Array:
    """Newton's method inside a bracket, without branches, until a whole block has converged."""
    roots, lows, highs = np.empty(BLOCK), np.empty(BLOCK), np.empty(BLOCK)
    for first in range(0, len(ldl), BLOCK):
        sigma_l, sigma_h = ldl[first : first + BLOCK], hdl[first : first + BLOCK]
        for k in range(BLOCK):
            lows[k], highs[k] = bracket(sigma_l[k])
            # Where LDL is in excess, the cells are full and L is near this.
            excess = (sigma_l[k] - sigma_h[k] + (1 - GAMMA * (KAPPA - 1)) / G) / DELTA
            roots[k] = max(2 * lows[k], excess)
        for _ in range(100):
            moving = 0
            for k in range(BLOCK):
                lipid = roots[k]
                value, slope = balance(lipid, sigma_l[k], sigma_h[k])
                low, high = lipid if value > 0 else lows[k], highs[k] if value > 0 else lipid
                step = value / slope
                is_moving = abs(step) >= 1e-6 * lipid
                has_strayed = is_moving & ((lipid - step <= low) | (lipid - step >= high))
                roots[k] = np.sqrt(low * high) if has_strayed else lipid - step
                lows[k], highs[k] = low, high
                moving += is_moving
            if moving == 0:
                break
        m, a_m, free, h = out[0, first:], out[1, first:], out[2, first:], out[3, first:]
        mu, f, a_c, p = out[4, first:], out[5, first:], out[6, first:], out[7, first:]
        for k in range(BLOCK):
            m[k], a_m[k], free[k], h[k], mu[k], f[k], a_c[k], p[k] = fields(roots[k], sigma_h[k])
    return out


def numba_blocks(points: Array) -> Timed:
    """The peer for a table: no point starts from another."""
    ldl, hdl = np.ascontiguousarray(points.T)
    answer = solve_blocks(ldl, hdl, np.zeros((8, len(ldl))))
    return timed(lambda: solve_blocks(ldl, hdl, answer))


def paper_equations() -> list[Any]:
    m, a, lipid, h = heyoka.make_vars("M", "A_M", "L", "H")
    recruited, eaten, offloaded = lipid / (1.0 + lipid), lipid * (KAPPA * m - a), h * (a - m)
    return [
        (m, recruited - G * m),
        (a, recruited + eaten - offloaded - G * a),
        (lipid, heyoka.par[0] + a - eaten - DELTA * lipid),
        (h, heyoka.par[1] - offloaded - DELTA * h),
    ]


def moment_equations(top: int, psi_beta: float, psi_gamma: float, moments: int) -> list[Any]:
    """The moments of docs/methods.md, with 0 for the first moment that is left out."""
    (m, dm), (a, da), (lipid, dlipid), (h, dh) = paper_equations()
    tilt = psi_beta - GAMMA * psi_gamma
    # (kappa - 1) times the factorial moments, from the first.
    b = [a - m, *(heyoka.expression(f"b_{k}") for k in range(2, moments + 1)), 0.0]
    lost = [k / top * b[k - 1] + (1 - k / top) * b[k] for k in range(1, moments + 1)]
    cells = b[0] / (KAPPA - 1)
    system = [
        (m, dm - tilt * cells),
        (a, da - tilt * (cells + lost[0])),
        (lipid, dlipid + psi_beta * (cells + lost[0])),
        (h, dh),
    ]
    turnover = lipid + h
    for k in range(2, moments + 1):
        exchange = float(k) * (lipid * b[k - 2] - turnover * b[k - 1])
        system.append((b[k - 1], exchange - G * b[k - 1] - tilt * lost[k - 1]))
    return system


def heyoka_odes(system: list[Any], points: Array, tolerance: float) -> Timed:
    """A Taylor method compiled for this system and this CPU. Compiling is not timed."""
    start = np.zeros((len(system), BATCH))
    solver = heyoka.taylor_adaptive_batch(
        system, start, tol=tolerance, pars=np.zeros((2, BATCH)), fast_math=True
    )
    times = np.repeat(np.array([0.0, *TIMES])[:, None], BATCH, axis=1)
    batches = np.ascontiguousarray(points.reshape(-1, BATCH, 2).transpose(0, 2, 1))

    def solve() -> Array:
        out = np.empty((len(batches), len(times), 4, BATCH))
        for index, influxes in enumerate(batches):
            solver.state[:], solver.pars[:] = 0, influxes
            solver.set_time(0.0)
            out[index] = solver.propagate_grid(times)[-1][:, :4]
        return out.transpose(0, 3, 1, 2).reshape(-1, len(times), 4)[:, 1:]

    return timed(solve)
