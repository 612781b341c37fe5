"""Draws a user's laws for a sweep, and states their equations a second time, in NumPy."""

import numpy as np
from scipy.integrate import solve_ivp

from .sweeps import DEFAULTS

DEFAULT_RATES = {
    "recruitment": "L / (L_c + L)",
    "uptake": "k_L * L * (1 - a)",
    "offloading": "k_H * H * a",
    "death": "1 + psi_beta * a",
    "emigration": "gamma * (1 - psi_gamma * a)",
    "proliferation": "0",
}
DEFAULT_EQUATIONS = {
    "L": "sigma_L + released - taken_up - delta_L * L",
    "H": "sigma_H - offloaded - delta_H * H",
}
# Each is appended to its default, so that every parameter stays in use.
CHANGES = {
    "recruitment": ["/ (1 + c * M)", "* (1 + c * hill(A_M, 2, 2))"],
    "uptake": ["/ (1 + c * L)", "* (1 + c * a)", "* exp(-c * a)", "* (c + M / A_M)"],
    "offloading": ["/ (c + a)", "/ sqrt(1 + c * H)", "* (1 + tanh(c * j))"],
    "death": [
        "+ c * hill(a, 0.5, 4)",
        "+ c * M",
        "+ c * (a > 0.55)",
        "+ c * (a > 0.4) * sqrt(a - 0.4)",
    ],
    "emigration": [
        "* (1 - hill(a, 0.3 * c, 4))",
        "/ (1 + c * A_M)",
        "* (0.5 + 1 / (1 + exp(c * L)))",
    ],
    "proliferation": ["+ c / (2 + c)", "+ c * (1 - a) / (1 + M)", "+ hill(L, c, 1) * a / 2"],
}
POOL = {
    "P": "released - c * P",
    "L": "sigma_L + c * P - taken_up - delta_L * L",
}
# The equations of each, a rate that it acts on, and how.
FEEDBACK = [
    ({"C": "released - C"}, "recruitment", "* (1 + 5 * hill(C, c, 4))"),
    ({"X": "0.1 * hill(L, 1, 1) + 2.4 * hill(X, 1, 4) - X"}, "death", "+ c * X"),
    ({"S": "max(0, L - c) * (1 - S) - S"}, "emigration", "* (1 - S / 2)"),
    ({"R": "c * B - L * R", "B": "L * R - c * B"}, "death", "+ B"),
    ({"D": "c * (M - D)", "T": "sigma_L + 1"}, "recruitment", "/ (1 + D)"),
]
# The same, with sums over the cells. The last oscillates at the paper's rates.
SUMS = [
    ({"F": "sum(a > 0.55) - F"}, "recruitment", "* (1 + 5 * hill(F, 0.2 * c, 4))"),
    ({"F": "c * sum(a * L / (1 + L)) - F"}, "death", "+ F * a"),
    ({}, "emigration", "* (1 + c * sum(hill(a, 0.5, 4)))"),
    ({}, "offloading", "/ (1 + c * mu)"),
    ({"Q": "(10 * sum(1) - Q) / 10"}, "recruitment", "* (1 + 20 * hill(M, 1, 2)) / (1 + Q)"),
]
TOTALS = ["T"]
FUNCTIONS = {
    "hill": lambda x, half, n: abs(x) ** n / (half**n + abs(x) ** n),
    "max": np.maximum,
    "exp": lambda x: np.exp(np.minimum(x, 700)),
    "sqrt": lambda x: np.sqrt(abs(x)),
    "tanh": np.tanh,
}
LARGEST_J = 200


def add_laws(rng, sweep):
    for law in rng.sample(list(CHANGES), rng.randint(1, 3)):
        sweep.rates[law] = f"{DEFAULT_RATES[law]} {rng.choice(CHANGES[law])}"
    if rng.chance(0.3):
        sweep.equations = POOL
        sweep.output["fields"].append("P")
    values = sorted(rng.distinct(2, lambda: rng.decades(-0.7, 0.5)))
    if rng.chance(0.3):
        sweep.axes["c"] = values
    else:
        sweep.constants["c"] = values[0]
    fields = sweep.output["fields"]
    sweep.output["fields"] = ["dL_dc" if name == "profile" else name for name in fields]
    if sweep.dynamics:
        sweep.dynamics["method"] = rng.choice(["auto", "implicit"])
    limit_classes(rng, sweep)


def add_feedback(rng, sweep, choices=FEEDBACK):
    """To laws that have been added."""
    equations, law, change = rng.choice(choices)
    sweep.equations = sweep.equations | equations
    sweep.rates[law] = f"({sweep.rates.get(law, DEFAULT_RATES[law])}) {change}"
    sweep.output["fields"] += list(equations)


def limit_classes(rng, sweep):
    """For a sweep that takes the whole chain."""
    if "J" in sweep.parameters:
        sweep.parameters["J"] = 1 + (sweep.parameters["J"] - 1) % LARGEST_J
    for given in (sweep.axes, sweep.table):
        if "J" in given:
            given["J"] = sorted(rng.distinct(len(given["J"]), lambda: rng.randint(1, 60)))
            # A formula was drawn to suit the old values.
            for name, value in sweep.parameters.items():
                if "J" in str(value):
                    sweep.parameters[name] = f"(J - 0.5) / {given['J'][-1]}"


def terms(rates, equations, values, m):
    """What each class gains and loses, and the slope of each amount or result with the size of the flows."""
    top = len(m) - 1
    j = np.arange(top + 1)
    held = 1 + (values["kappa"] - 1) * j / top
    # The least number keeps M / A_M defined in the empty lesion.
    sums = {"M": m.sum() + 5e-324, "A_M": held @ m + 5e-324}
    sums |= {"mu": j @ m / top / sums["M"], "sum": lambda of_a_cell: (of_a_cell * m).sum()}
    names = FUNCTIONS | {"x": 0} | values | {"j": j, "a": j / top} | sums

    def value(text):
        return eval(text.replace("^", "**"), names)

    rate = {law: value(text) for law, text in (DEFAULT_RATES | rates).items()}
    up, down = top * rate["uptake"] * m * (j < top), top * rate["offloading"] * m * (j > 0)
    dividing = rate["proliferation"] * m
    losses = up + down + (rate["death"] + rate["emigration"]) * m + dividing
    gains = np.append(rate["recruitment"], up[:-1]) + np.append(down[1:], 0)
    for daughter in (j // 2, (j + 1) // 2):
        np.add.at(gains, daughter, dividing)
    unit = (values["kappa"] - 1) / top
    flows = {"taken_up": unit * up.sum(), "offloaded": unit * down.sum()}
    flows["released"] = (rate["death"] * m) @ held
    names |= flows
    slopes = {name: value(text) for name, text in (DEFAULT_EQUATIONS | equations).items()}
    return gains, losses, slopes, sum(flows.values()) + values["sigma_L"] + values["sigma_H"]


def course_by_scipy(rates, equations, point, times):
    """The amounts and M of the empty lesion at these times."""
    names = list(DEFAULT_EQUATIONS | equations)

    def slope(_, y):
        values = DEFAULTS | point | dict(zip(names, y, strict=False))
        gains, losses, slopes, _ = terms(rates, equations, values, y[len(names) :])
        return [*slopes.values(), *(gains - losses)]

    empty = np.zeros(len(names) + point["J"] + 1)
    y = solve_ivp(slope, [0, times[-1]], empty, "DOP853", times, rtol=1e-11, atol=1e-13).y
    return dict(zip(names, y, strict=False), M=y[len(names) :].sum(axis=0))
