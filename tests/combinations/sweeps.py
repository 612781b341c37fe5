"""Draws a sweep from a seed."""

import itertools
import json
import math
import random
from dataclasses import dataclass, field, replace

DEFAULTS = {
    "sigma_L": 1.0, "sigma_H": 1.0, "kappa": 30.0, "J": 100, "k_L": 1.0, "k_H": 1.0, "gamma": 0.25,
    "L_c": 1.0, "delta_L": 0.01, "delta_H": 0.01, "psi_beta": 0.0, "psi_gamma": 0.0,
    "ldl_factor": 1.0, "hdl_factor": 1.0, "t_start": 0.0, "t_stop": 1e12,
}  # fmt: skip
PAPER = list(DEFAULTS)[:10]
LOAD = ["psi_beta", "psi_gamma"]
TREATMENT = ["ldl_factor", "hdl_factor", "t_start", "t_stop"]
STEADY = ["M", "A_M", "L", "H", "mu", "f", "a_c", "p"]
IN_TIME = STEADY[:6]
EXTRAS = ["profile", "total_lipid", "relaxation_time", "stable", "dL_dsigma_L", "dmu_dpsi_beta"]
SUMMARIES = ["mode", "foam_share"]
RATES = ["sigma_L", "sigma_H", "k_L", "k_H", "gamma", "L_c", "delta_L", "delta_H"]
BISTABLE = {"sigma_L": 0.05, "sigma_H": 0.17, "gamma": 0.05}


def toml(value):
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {toml(item)}" for key, item in value.items()) + " }"
    if isinstance(value, list):
        return "[" + ", ".join(map(toml, value)) + "]"
    return json.dumps(value)


@dataclass
class Sweep:
    parameters: dict
    axes: dict = field(default_factory=dict)
    table: dict = field(default_factory=dict)
    branch: str = "reached"
    search: str = "shared"
    dynamics: dict = field(default_factory=dict)
    output: dict = field(default_factory=dict)
    # The decades by which parameters may be off their defaults.
    spread: float = 1
    treatments: list = field(default_factory=list)
    rates: dict = field(default_factory=dict)
    equations: dict = field(default_factory=dict)
    constants: dict = field(default_factory=dict)
    drugs: dict = field(default_factory=dict)
    derived: dict = field(default_factory=dict)

    def text(self):
        sections = {
            "constants": self.constants,
            "parameters": self.parameters,
            "rates": self.rates,
            "equations": self.equations,
            "drugs": self.drugs,
            "derived": self.derived,
            "points": {"file": "points.csv"} if self.table else {},
            "axes": self.axes,
            "steady": {"branch": self.branch, "search": self.search},
            "dynamics": self.dynamics,
            "output": self.output,
        }
        lines = [f"treatment = {toml(self.treatments)}"] if self.treatments else []
        for name, keys in sections.items():
            if keys:
                lines += [f"[{name}]", *(f"{key} = {toml(value)}" for key, value in keys.items())]
        return "\n".join(lines) + "\n"

    def csv(self):
        rows = [self.table, *zip(*self.table.values(), strict=True)]
        return "".join(",".join(map(str, row)) + "\n" for row in rows)

    def points(self):
        """Every parameter of each point, in the order of the result."""
        rows = zip(*self.table.values(), strict=True) if self.table else [()]
        found = []
        for row, *along in itertools.product(rows, *self.axes.values()):
            names = dict(zip([*self.table, *self.axes], [*row, *along], strict=True))
            given = {name: evaluate(value, names) for name, value in self.parameters.items()}
            found.append(DEFAULTS | self.constants | names | given)
        return found

    def alone(self, point):
        """The sweep of one of its points."""
        parameters = {name: point[name] for name in DEFAULTS}
        parameters["t_stop"] = max(point["t_stop"], point["t_start"])
        constants = {name: value for name, value in point.items() if name not in DEFAULTS}
        return replace(self, parameters=parameters, constants=constants, axes={}, table={})


def evaluate(value, names):
    return eval(value, {}, names) if isinstance(value, str) else value


def is_outside(point):
    return any(point[name] < 0 for name in DEFAULTS)


class Draw(random.Random):
    def chance(self, share):
        return self.random() < share

    def decades(self, low, high):
        return float(f"{10 ** self.uniform(low, high):.4g}")

    def parameter(self, name, spread, centre):
        if name == "J":
            return round(10 ** (4 * self.random() ** 2))
        if name == "kappa":
            return 1 + 29 * self.decades(-spread, spread)
        if name not in ("k_L", "L_c") and self.chance(0.3 if name.endswith("factor") else 0.1):
            return 0.0
        if name == "psi_beta":
            return self.decades(-2, 2)
        if name == "psi_gamma":
            return min(1.0, round(self.uniform(0, 1.3), 3))
        if name in ("t_start", "t_stop"):
            return self.decades(-1, 1.5) * (10 if name == "t_stop" else 1)
        return centre[name] * self.decades(-spread, spread)

    def distinct(self, count, value):
        values = {}
        while len(values) < count:
            values[value()] = None
        return list(values)


def draw(seed):
    rng = Draw(seed)
    sweep = Sweep({}, spread=rng.choice([0.3, 1, 1, 2, 4]))
    sweep.branch = rng.choice(["reached", "reached", "low", "high", "all"])
    is_in_time = rng.chance(0.7)
    names = [name for name in PAPER if name.startswith("sigma") or rng.chance(0.6)]
    if rng.chance(0.4):
        names += rng.choice([LOAD, LOAD[:1], LOAD[1:]])
    if is_in_time and rng.chance(0.6):
        names += [name for name in TREATMENT if rng.chance(0.7)]
    centre = DEFAULTS | (BISTABLE if rng.chance(0.25) else {})
    sweep.parameters = {name: rng.parameter(name, sweep.spread, centre) for name in names}
    sweep.parameters.setdefault("gamma", centre["gamma"])
    if "t_stop" in names:
        sweep.parameters["t_stop"] += sweep.parameters.get("t_start", 0)
    draw_points(rng, sweep, names, centre)
    sweep.output["fields"] = STEADY + [name for name in EXTRAS if rng.chance(0.4)]
    sweep.output["distribution"] = rng.chance(0.4)
    if is_in_time:
        draw_dynamics(rng, sweep, has_load=any(name in LOAD for name in names))
        draw_regimen(Draw(seed + 10**9), sweep)
    draw_summaries(Draw(seed + 2 * 10**9), sweep)
    return sweep


def draw_summaries(rng, sweep):
    if rng.chance(0.4):
        sweep.output["fields"] += SUMMARIES
        if sweep.dynamics:
            sweep.output["fields"] += [f"dynamics/{name}" for name in IN_TIME + SUMMARIES]
        sweep.output["foam_load"] = rng.choice([0, 0.5, 0.9, 1])
        sweep.output["bins"] = rng.choice([1, 7, 200])


def draw_points(rng, sweep, names, centre):
    def values(name):
        return lambda: rng.parameter(name, sweep.spread, centre)

    shape = rng.choice([[], [2], [7], [9], [3, 3], [33], [3, 11]])
    free = rng.sample(names, len(names))
    for place, count in enumerate(shape):
        if place == 0 and rng.chance(0.5):
            for name in [free.pop() for _ in range(rng.randint(1, len(free) - 1))]:
                sweep.table[name] = [values(name)() for _ in range(count)]
        else:
            name = free.pop()
            sweep.axes[name] = sorted(rng.distinct(count, values(name)))
    swept = [*sweep.table, *sweep.axes]
    for name in swept:
        del sweep.parameters[name]
    free = [name for name in free if name in ("sigma_L", "sigma_H", "gamma", "hdl_factor")]
    if swept and free and rng.chance(0.3):
        # It leaves its domain at the least value, if that differs from the greatest.
        along = (sweep.table | sweep.axes)[swept[0]]
        offset = 0.5 * sum(sorted(along)[:2]) if rng.chance(0.5) else 0
        scale = (sweep.parameters[free[0]] or 1) / (max(along) or 1)
        sweep.parameters[free[0]] = f"({swept[0]} - {offset!r}) * {scale!r}"


def draw_dynamics(rng, sweep, has_load):
    last = rng.choice([0, 1.5, 1.5, 3, 5])
    times = sorted(rng.distinct(rng.choice([1, 2, 5, 12]), lambda: rng.decades(-2, last)))
    sweep.dynamics["times"] = [0.0] * rng.chance(0.2) + times
    sweep.dynamics["tolerance"] = rng.choice([1e-3, 1e-6, 1e-6, 1e-8])
    if sweep.branch != "all" and rng.chance(0.5):
        sweep.dynamics["start"] = "steady"
    if rng.chance(0.1):
        sweep.dynamics["hold_H"] = rng.choice([0.0, 0.3])
    method = rng.choice(["auto", "implicit", "cohort", "continuum"])
    classes = sum(point["J"] for point in sweep.points())
    # Its meshes are costly, and it is not derived for load.
    if method == "continuum" and (has_load or classes > 1000 or sweep.spread > 1):
        method = "auto"
    if method == "continuum":
        sweep.dynamics["tolerance"] = 1e-3
    if method == "implicit" and classes > 2e4 / math.sqrt(sweep.spread):
        method = "cohort"
    sweep.dynamics["method"] = method


def draw_regimen(rng, sweep):
    """Formulas tie it to parameters, so that it differs between points where those do."""
    for _ in range(rng.choice([0, 0, 1, 1, 3])):
        treatment = {"t_start": rng.choice([0, rng.decades(-1, 1.5), "1 + 1 / kappa"])}
        length = rng.decades(-2, 1)
        if rng.chance(0.8):
            treatment["t_stop"] = f"t_start + {length} / (1 + sigma_L)"
            if rng.chance(0.6):
                treatment |= {"every": length * rng.choice([1, 3]), "count": rng.choice([0, 2, 12])}
        treatment["factors"] = {}
        for rate in rng.sample(RATES, rng.randint(1, 3)):
            may_stop = rate not in ("k_L", "L_c") and rng.chance(0.2)
            factor = rng.choice([rng.decades(-0.7, 0.7), "0.5 + 1 / (1 + sigma_H)"])
            treatment["factors"][rate] = 0 if may_stop else factor
        sweep.treatments.append(treatment)
    if "start" not in sweep.dynamics and rng.chance(0.5):
        cells, load = rng.choice([0, 0.01, 0.4, 1]), rng.choice([0, 0.3, 0.9, 1])
        amounts = {name: rng.choice([0, rng.decades(-2, 2)]) for name in ("L", "H")}
        lipid = f"{cells} * (1 + (kappa - 1) * {load})"
        sweep.dynamics["start"] = {"M": cells, "A_M": lipid, **amounts}
