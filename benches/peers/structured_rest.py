"""Steady maps under a user's laws, by a numba program that knows the chain's structure.

It solves a row of the map at once, from the rows before. It finds one equilibrium, and checks neither
that it is the only one nor that it is stable.
"""

import numpy as np
from contenders import Timed, timed
from model import DELTA, GAMMA, KAPPA, Array, Laws
from vectorised import inlined, jit

# The classes between two rescalings of the recurrence.
RUN = 16
NUDGE = 1e-7
LAST_STEP = 1e-6


@jit
def rest_of_chain(u: Array, w: Array, death: Array, division: float, tails: Array) -> Array:
    """For each cell: 1, the load, the release and the loss. It is flux balance, down from the top."""
    top, lanes = len(death) - 1, len(u)
    m, scale, per_u, sums = np.ones(lanes), np.ones(lanes), 1 / u, np.zeros((4, lanes))
    cells, load, released, lost = sums[0], sums[1], sums[2], sums[3]
    # What brings the tails of each run to the present scale.
    scales = np.ones((top // RUN + 1, lanes))
    for j in range(top, -1, -1):
        a, per_room = j / top, 1 / max(top - j, 1)
        release, loss = death[j] * (1 + (KAPPA - 1) * a), death[j] + GAMMA
        if j < top:
            for k in range(lanes):
                m[k] = w[k] * (j + 1) * m[k] + lost[k] + division * cells[k]
            for mother in range(2 * j + 1, min(2 * j + 2, top) + 1 if division else 0):
                for k in range(lanes):
                    m[k] -= division * tails[mother, k] * scales[mother // RUN, k]
            for k in range(lanes):
                m[k] *= per_u[k] * per_room
        for k in range(lanes):
            cells[k] += m[k]
            load[k] += a * m[k]
            released[k] += release * m[k]
            lost[k] += loss * m[k]
        for k in range(lanes if division else 0):
            tails[j, k] = cells[k]
        if j % RUN == 0:
            for k in range(lanes):
                scale[k] = 1 / cells[k]
                m[k] *= scale[k]
            for row in range(4):
                for k in range(lanes):
                    sums[row, k] *= scale[k]
            for run in range(j // RUN, min(2 * j, top) // RUN + 1 if division else 0):
                for k in range(lanes):
                    scales[run, k] *= scale[k]
    lost -= division
    return sums


@inlined
def state(u: float, load: float, release: float, loss: float, pool: float) -> tuple[float, ...]:
    """M, L and P, where u = L + 2·P."""
    steep = 2 * (KAPPA - 1) * (1 - load) + loss
    b = u * steep - loss - 2 * pool * release
    wide = abs(b) + np.sqrt(b * b + 4 * steep * u * loss)
    lipid = wide / (2 * steep) if b > 0 else 2 * u * loss / wide
    return lipid / ((1 + lipid) * loss), lipid, pool * lipid * release / (lipid * steep + loss)


@jit
def solve_rows(axis: Array, death: Array, division: float, pool: float) -> Array:
    """Newton's method on ln u and ln w. Two nudged copies of the row give the Jacobian."""
    width = len(axis)
    out, tails = np.empty((width, width, 4)), np.empty((len(death), 3 * width))
    u, w, before = np.ones(3 * width), np.ones(3 * width), np.ones((2, width))
    lipid_gap, hdl_gap, found = np.empty(3 * width), np.empty(3 * width), np.empty((3, 3 * width))
    sigma_h = np.concatenate((axis, axis, axis))
    for row, sigma_l in enumerate(axis):
        for _ in range(100):
            for k in range(width):
                u[width + k], u[2 * width + k] = u[k] * (1 + NUDGE), u[k]
                w[width + k], w[2 * width + k] = w[k], w[k] * (1 + NUDGE)
            sums = rest_of_chain(u, w, death, division, tails)
            load, release, loss = sums[1], sums[2], sums[3]
            for k in range(3 * width):
                m, lipid, _ = state(u[k], load[k], release[k], loss[k], pool)
                held = (KAPPA - 1) * m * load[k]
                gains = sigma_l + m * release[k]
                lipid_gap[k] = (u[k] * ((KAPPA - 1) * m - held) + DELTA * lipid - gains) / sigma_l
                hdl_gap[k] = w[k] * (held + DELTA) / sigma_h[k] - 1
                found[0, k], found[1, k], found[2, k] = m, m + held, lipid
            moving = 0
            for k in range(width):
                one, two = width + k, 2 * width + k
                a, b = lipid_gap[one] - lipid_gap[k], lipid_gap[two] - lipid_gap[k]
                c, d = hdl_gap[one] - hdl_gap[k], hdl_gap[two] - hdl_gap[k]
                by_u = (b * hdl_gap[k] - d * lipid_gap[k]) / (a * d - b * c)
                by_w = (c * lipid_gap[k] - a * hdl_gap[k]) / (a * d - b * c)
                for field in range(3):
                    here = found[field, k]
                    moved = by_u * (found[field, one] - here) + by_w * (found[field, two] - here)
                    out[row, k, field] = here + moved
                u[k] *= min(max(1 + NUDGE * by_u, 0.5), 3.0)
                w[k] *= min(max(1 + NUDGE * by_w, 0.5), 3.0)
                is_moving = NUDGE * (abs(by_u) + abs(by_w)) > LAST_STEP
                out[row, k, 3] = np.nan if is_moving else w[k]
                moving += is_moving
            if moving == 0:
                break
        for index, rates in enumerate((u, w)):
            for k in range(width):
                ratio = min(max(rates[k] / before[index, k], 0.5), 2.0) if row else 1.0
                before[index, k], rates[k] = rates[k], rates[k] * ratio
    return out


def steady_map(laws: Laws, top: int, axis: Array) -> Timed:
    """Points x (M, A_M, L, H). Compiling is not timed."""
    given = (laws.death(top), laws.division, laws.pool)
    solve_rows(axis[:2], *given)
    return timed(lambda: solve_rows(axis, *given).reshape(-1, 4))
