"""Courses under a user's laws, by a numba program that knows the chain's structure.

It is Rodas5P (Steinebach, 2023) on many points side by side. The classes are eliminated as a tridiagonal
matrix, which leaves a small system in L, H and P. It solves each point once, and checks no global error.
"""

import re
from pathlib import Path

import numpy as np
from contenders import Timed, timed
from model import DELTA, GAMMA, KAPPA, TIMES, Array, Laws
from vectorised import jit

TABLEAU = (Path(__file__).parents[2] / "crates/implicit/src/dense/tableau.rs").read_text()
DIAGONAL = float(re.findall(r"GAMMA: f64 = (.*);", TABLEAU)[0])
# Daughters lie outside the band, so the solve is repeated with them on the right-hand side.
SWEEPS_FOR_DAUGHTERS = 2
FREE, HELD, RELEASED = 0, 1, 2
STORED = np.array(TIMES)

# The loss of each class, its weights in the three sums, the rate of division, and 1 if there is a pool.
Given = tuple[Array, Array, float, float]


def coefficients(name: str) -> Array:
    rows = re.findall(r"&\[(.*?)\]", TABLEAU.split(f"const {name}:")[1].split("];\n")[0], re.DOTALL)
    table = np.zeros((8, 8))
    for stage, row in enumerate(rows[1:]):
        table[stage, :stage] = [float(number) for number in row.split(",") if number.strip()]
    return table


ARGUMENTS, RIGHT_SIDES = coefficients("A"), coefficients("C")
# The last two stages each add the one before them.
for last in (6, 7):
    ARGUMENTS[last] = ARGUMENTS[last - 1] + np.eye(8)[last - 1]


@jit
def add_daughters(m: Array, classes: int, division: float, out: Array) -> None:
    for j in range(classes if division else 0):
        for daughter in (j // 2, (j + 1) // 2):
            for k in range(m.shape[1]):
                out[daughter, k] += division * m[j, k]


@jit
def slope(y: Array, influxes: Array, laws: Given, out: Array) -> Array:
    """The state is m_j, and then L, H and P. Returns the sums over the classes."""
    loss, weights, division, pool = laws
    top = len(loss) - 1
    lipid, w, dead = y[top + 1], y[top + 2], y[top + 3]
    u, inflow = lipid + 2 * pool * dead, lipid / (1 + lipid)
    for j in range(top + 1):
        above = (j + 1) * (j < top)
        for k in range(len(u)):
            outflow = u[k] * (top - j) * y[j, k] - w[k] * above * y[j + 1, k]
            out[j, k] = inflow[k] - outflow - loss[j] * y[j, k]
            inflow[k] = outflow
    add_daughters(y, top + 1, division, out)
    sums = weights @ y[: top + 1]
    for k in range(len(u)):
        freed = (1 - pool) * sums[RELEASED, k] + dead[k]
        out[top + 1, k] = influxes[0, k] + freed - lipid[k] * (sums[FREE, k] + DELTA)
        out[top + 2, k] = influxes[1, k] - w[k] * (sums[HELD, k] + DELTA)
        out[top + 3, k] = pool * (sums[RELEASED, k] - 2 * dead[k] * sums[FREE, k]) - dead[k]
    return np.asarray(sums)


@jit
def solve_chain(room: Array, division: float, x: Array) -> None:
    """In place. The room starts with the multipliers below the diagonal, 1/pivot, and those above."""
    below, per_pivot, above, spare = room[0], room[1], room[2], room[6]
    classes, lanes = len(x) - 3, x.shape[1]
    for j in range(classes if division else 0):
        for k in range(lanes):
            spare[j, k] = x[j, k]
    for sweep in range(1 + SWEEPS_FOR_DAUGHTERS if division else 1):
        if sweep:
            # A daughter's class is never above her mother's, so this can work in place.
            for j in range(classes):
                for k in range(lanes):
                    spare[classes, k], x[j, k] = division * x[j, k], spare[j, k]
                for daughter in (j // 2, (j + 1) // 2):
                    for k in range(lanes):
                        x[daughter, k] += spare[classes, k]
        for k in range(lanes):
            x[0, k] *= per_pivot[0, k]
        for j in range(1, classes):
            for k in range(lanes):
                x[j, k] = x[j, k] * per_pivot[j, k] + below[j, k] * x[j - 1, k]
        for j in range(classes - 2, -1, -1):
            for k in range(lanes):
                x[j, k] += above[j, k] * x[j + 1, k]


@jit
def through_sums(amounts: Array, pool: float, sums: Array, out: Array) -> None:
    """Adds what a change in the sums does to the slopes of L, H and P."""
    for k in range(amounts.shape[1]):
        out[0, k] += (1 - pool) * sums[RELEASED, k] - amounts[0, k] * sums[FREE, k]
        out[1, k] -= amounts[1, k] * sums[HELD, k]
        out[2, k] += pool * (sums[RELEASED, k] - 2 * amounts[2, k] * sums[FREE, k])


@jit
def factor(y: Array, sums: Array, shift: Array, laws: Given, room: Array) -> Array:
    """Fills the room with the chain's factors and its response to each amount. Returns the border's inverse."""
    loss, weights, division, pool = laws
    top, lanes = len(loss) - 1, len(shift)
    amounts = y[top + 1 :]
    u, w = amounts[0] + 2 * pool * amounts[2], amounts[1]
    below, per_pivot, above, of_l, of_h, of_p = room[0], room[1], room[2], room[3], room[4], room[5]
    returned, up, down = np.zeros(lanes), np.zeros(lanes), np.zeros(lanes)
    for j in range(top + 1):
        for k in range(lanes):
            pivot = shift[k] + loss[j] + u[k] * (top - j) + w[k] * j - returned[k]
            per_pivot[j, k] = 1 / pivot
            below[j, k] = u[k] * (top - j + 1) * per_pivot[j, k]
            above[j, k] = w[k] * (j + 1) * per_pivot[j, k]
            returned[k] = u[k] * (top - j) * above[j, k]
        for k in range(lanes):
            of_l[j, k], up[k] = up[k] - (top - j) * y[j, k], (top - j) * y[j, k]
            of_p[j, k] = 2 * of_l[j, k]
        for k in range(lanes):
            falling = (j + 1) * (j < top) * y[j + 1, k]
            of_h[j, k], down[k] = falling - down[k], falling
    of_l[0] += 1 / (1 + amounts[0]) ** 2
    # By columns, the Jacobian less the shift.
    border = np.zeros((3, 3, lanes))
    border[0, 0], border[1, 1] = -(sums[FREE] + DELTA + shift), -(sums[HELD] + DELTA + shift)
    border[2, 0], border[2, 2] = 1, -(2 * pool * sums[FREE] + 1 + shift)
    for amount in range(3 if pool else 2):
        response = room[3 + amount]
        solve_chain(room, division, response)
        through_sums(amounts, pool, weights @ response[: top + 1], border[amount])
    inverse = np.empty((3, 3, lanes))
    for i in range(3):
        for j in range(3):
            a, b, c, d = (i + 1) % 3, (i + 2) % 3, (j + 1) % 3, (j + 2) % 3
            inverse[i, j] = border[a, c] * border[b, d] - border[a, d] * border[b, c]
    return np.asarray(-inverse / (border[0] * inverse[0]).sum(axis=0))


@jit
def combine(weights: Array, stages: Array, count: int, out: Array) -> None:
    np.dot(weights[:count], stages[:count].reshape(count, -1), out.reshape(-1))


@jit
def courses(influxes: Array, laws: Given, tolerance: float) -> Array:
    """Times x (M, A_M, L, H) x points. Each point has its own steps."""
    loss, weights, division, pool = laws
    classes, lanes = len(loss), influxes.shape[1]
    y = np.zeros((classes + 3, lanes))
    argument, earlier = y.copy(), y.copy()
    stages, room = np.zeros((8, classes + 3, lanes)), np.zeros((7, classes + 3, lanes))
    t, wanted, out = np.zeros(lanes), np.full(lanes, 1e-3), np.empty((len(STORED), 4, lanes))
    for index, end in enumerate(STORED):
        while t.min() < end:
            lands = end - t < 1.05 * wanted
            h = np.where(lands & (t < end), end - t, wanted)
            per_h = 1 / h
            sums = slope(y, influxes, laws, stages[0])
            inverse = factor(y, sums, per_h / DIAGONAL, laws, room)
            for stage in range(8):
                x = stages[stage]
                if stage:
                    combine(ARGUMENTS[stage], stages, stage, argument)
                    combine(RIGHT_SIDES[stage], stages, stage, earlier)
                    flat = argument.reshape(-1)
                    flat += y.reshape(-1)
                    sums = slope(argument, influxes, laws, x)
                    for j in range(classes + 3):
                        for k in range(lanes):
                            x[j, k] += earlier[j, k] * per_h[k]
                solve_chain(room, division, x)
                right = x[classes:].copy()
                through_sums(y[classes:], pool, weights @ x[:classes], right)
                for i in range(3):
                    for k in range(lanes):
                        x[classes + i, k] = (
                            inverse[i, 0, k] * right[0, k]
                            + inverse[i, 1, k] * right[1, k]
                            + inverse[i, 2, k] * right[2, k]
                        )
                for amount in range(3 if pool else 2):
                    for j in range(classes):
                        for k in range(lanes):
                            x[j, k] += room[3 + amount, j, k] * x[classes + amount, k]
            # Only the fields are asked for, so only the amounts and the sums count.
            errors = np.vstack((weights @ x[:classes], x[classes:]))
            sizes = np.abs(np.vstack((sums, argument[classes:]))) + 1e-2
            error = np.sqrt(((errors / sizes) ** 2).sum(axis=0)) / tolerance
            accepted = (error < 1) & (t < end)
            for j in range(classes + 3):
                for k in range(lanes):
                    y[j, k] = argument[j, k] + x[j, k] if accepted[k] else y[j, k]
            proposed = h * np.minimum(np.maximum(0.9 * (error + 1e-10) ** -0.2, 0.2), 6.0)
            wanted = np.where(lands & (accepted | (t >= end)), wanted, proposed)
            t = np.where(accepted, np.where(lands, end, t + h), t)
        sums = weights @ y[:classes]
        out[index, 0] = (sums[FREE] + sums[HELD]) / (KAPPA - 1)
        out[index, 1], out[index, 2:] = out[index, 0] + sums[HELD], y[classes : classes + 2]
    return out


def time_courses(laws: Laws, top: int, lanes: int, points: Array, tolerance: float) -> Timed:
    """Points x times x (M, A_M, L, H). Compiling is not timed."""
    held, death = (KAPPA - 1) * np.linspace(0, 1, top + 1), laws.death(top)
    weights = np.array([KAPPA - 1 - held, held, death * (1 + held)])
    given = (death + GAMMA + laws.division, weights, laws.division, laws.pool)
    batches = np.ascontiguousarray(points.reshape(-1, lanes, 2).transpose(0, 2, 1))
    courses(batches[0, :, :1].copy(), given, 0.1)

    def solve() -> Array:
        return np.concatenate([courses(b, given, tolerance).transpose(2, 0, 1) for b in batches])

    return timed(solve)
