"""The answers that every contender is held against. None of them comes from plaque."""

import numpy as np
from model import DELTA, KAPPA, TIMES, Array, G, balance, bracket, fields
from scipy.integrate import solve_ivp
from scipy.special import gammaln


def steady_map(points: Array) -> Array:
    """Bisection in extended precision."""
    sigma_l, sigma_h = points.astype(np.longdouble).T
    low, high = bracket(sigma_l)
    for _ in range(62):
        middle = np.sqrt(low * high)
        is_below = balance(middle, sigma_l, sigma_h)[0] > 0
        low, high = np.where(is_below, middle, low), np.where(is_below, high, middle)
    return np.array(fields(low, sigma_h))


def steady_distributions(points: Array, top: int) -> Array:
    """The flux-balance recurrence in extended precision, rescaled at each step."""
    mass, _, u, w, *_ = steady_map(points)
    shares = np.ones((top + 1, len(points)), np.longdouble)
    passed = np.ones_like(shares)
    for j in range(top - 1, -1, -1):
        ratio = (w * (j + 1) * shares[j + 1] + G) / (u * (top - j))
        shares[j], passed[j + 1] = ratio / (1 + ratio), 1 / (1 + ratio)
    return np.asarray((mass * shares * np.cumprod(passed, axis=0)).T, float)


def slope(_time: float, state: Array, sigma_l: Array, sigma_h: Array) -> Array:
    """M, A_M, L and H, then Q and Lambda of the cohort integral."""
    m, a, lipid, h, q, _ = state.reshape(6, -1)
    r, eaten, offloaded = lipid / (1 + lipid), lipid * (KAPPA * m - a), h * (a - m)
    bulk = [r - G * m, r + eaten - offloaded - G * a, sigma_l + a - eaten - DELTA * lipid]
    cohorts = [lipid - (lipid + h) * q, lipid + h]
    return np.concatenate([*bulk, sigma_h - offloaded - DELTA * h, *cohorts])


def time_courses(points: Array) -> Array:
    """SciPy's DOP853 near rounding, on all points as one system: points x times x 4."""
    start = np.zeros(6 * len(points))
    solved = solve_ivp(
        slope, (0, TIMES[-1]), start, "DOP853", TIMES, args=tuple(points.T), rtol=1e-13, atol=1e-15
    )
    return np.asarray(solved.y.reshape(6, len(points), -1)[:4].transpose(1, 2, 0))


def snapshots(point: Array, top: int) -> Array:
    """The cohort integral by plain Gauss quadrature: times x classes."""
    path = solve_ivp(
        slope,
        (0, TIMES[-1]),
        np.zeros(6),
        "DOP853",
        dense_output=True,
        args=tuple(point.T),
        rtol=1e-13,
        atol=1e-15,
    ).sol
    j = np.arange(top + 1)
    log_choices = gammaln(top + 1) - gammaln(j + 1) - gammaln(top + 1 - j)
    nodes, weights = np.polynomial.legendre.leggauss(10)
    result = np.zeros((len(TIMES), top + 1))
    for index, t in enumerate(TIMES):
        edges = t * np.linspace(0, 1, 6 * int(top**0.5)) ** 3
        for start, width in zip(edges, np.diff(edges), strict=False):
            age = start + width * (nodes + 1) / 2
            now, then = path(t), path(t - age)
            q = np.maximum(now[4] - then[4] * np.exp(then[5] - now[5]), 1e-300)[:, None]
            alive = then[2] / (1 + then[2]) * np.exp(-G * age) * weights * width / 2
            binomials = np.exp(log_choices + j * np.log(q) + (top - j) * np.log1p(-q))
            result[index] += alive @ binomials
    return result


def loaded_courses(points: Array, top: int, psi_beta: float, psi_gamma: float) -> Array:
    """Points × times × (M, A_M, L, H) with load-dependent rates, from the whole chain."""
    j = np.arange(top + 1)
    death, lipid = 1 + psi_beta * j / top, 1 + 29 * j / top
    loss = death + 0.25 * (1 - psi_gamma * j / top)

    def slope(_: float, y: Array, sigma_l: float, sigma_h: float) -> Array:
        m, (u, w) = y[:-2], y[-2:]
        up, down = u * (top - j) * m, w * j * m
        classes = np.r_[u / (1 + u), up[:-1]] + np.r_[down[1:], 0] - up - down - loss * m
        outside = sigma_l + (death * lipid) @ m - 29 / top * up.sum() - 0.01 * u
        return np.asarray(np.r_[classes, outside, sigma_h - 29 / top * down.sum() - 0.01 * w])

    def solve(point: Array) -> Array:
        start, span = np.zeros(top + 3), (0, TIMES[-1])
        y = solve_ivp(slope, span, start, "LSODA", TIMES, args=point, rtol=1e-11, atol=1e-14).y
        return np.column_stack([y[:-2].sum(axis=0), lipid @ y[:-2], y[-2], y[-1]])

    return np.array([solve(point) for point in points])
