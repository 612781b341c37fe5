"""Draws drugs, factors that vary, a unit of time and derived results, and checks what they give."""

import numpy as np

from .counts import ran
from .laws import NEGLIGIBLE, assert_near
from .own_laws import limit_classes
from .sweeps import RATES, evaluate

EFFECTS = [
    "1 / (1 + x)",
    "1 + 2 * hill(x, 0.5, 1.5)",
    "max(0.2, 1 - x)",
    "2 - exp(-since)",
    "1 + 0.5 * cos(3 * min(t, 9)) * sigma_H / (1 + sigma_H)",
]
DERIVED = {
    "burden": "A_M + L",
    "end_area": "area(x)",
    "end_peak": "peak(burden)",
    "end_trough": "trough(H)",
    "end_gain": "final(L) - initial(L)",
    "end_when": "when(x > 0.01)",
    "end_cells": "area(M / (1 + L))",
    "end_influx": "area(treated(sigma_H))",
    "influx": "treated(sigma_H)",
    "end_most": "peak(influx)",
    "end_summit": "time_of_peak(x)",
    "end_window": "area(1 / (1 + exp(((t - 0.7) / 0.01)^2)))",
}

# That of 1/(1 + exp(x²)) is √π·(1 − √2)·ζ(1/2).
WINDOW = 0.01 * np.sqrt(np.pi) * (1 - np.sqrt(2)) * -1.4603545088095868


def add_study(rng, sweep):
    start = rng.choice([0, rng.decades(-1, 0.5)])
    drug = {"half_life": rng.choice([rng.decades(-1, 1), "1 + 1 / kappa"]), "dose": 2}
    if rng.chance(0.5):
        drug["absorption_half_life"] = rng.choice([rng.decades(-1, 0), drug["half_life"]])
    if rng.chance(0.5):
        drug |= {"t_start": start, "every": rng.decades(-0.5, 0.5), "count": rng.choice([1, 6])}
    else:
        drug["times"] = [start + 2, start, f"{start} + 1 / kappa"]
    sweep.drugs = {"x": drug}
    factors = {rate: rng.choice(EFFECTS) for rate in rng.sample(RATES, rng.randint(0, 2))}
    if sweep.rates:
        factors["c"] = rng.choice([0.5, "1 + x"])
        sweep.rates[next(iter(sweep.rates))] += " * (1 + x / 9)"
    sweep.treatments.append({"t_start": start, "factors": factors or {"k_H": 2}})
    if rng.chance(0.5):
        sweep.dynamics["time_unit"] = rng.choice([0.1, 1.2, "1 + 1 / kappa"])
    if rng.chance(0.7):
        last = sweep.dynamics["times"][-1]
        sweep.derived = DERIVED | {
            "end_early": f"area(M / (1 + L), 0, {last / 3})",
            "end_late": f"area(M / (1 + L), {last / 3}, {last})",
            "end_early_peak": f"peak(burden, 0, {last / 3})",
            "end_late_peak": f"peak(burden, {last / 3}, {last})",
        }
    if any("/" in name for name in sweep.output["fields"]):
        sweep.output["fields"].append("dynamics/x")
    sweep.dynamics["method"] = "auto"
    limit_classes(rng, sweep)


def check_study(sweep, point, values):
    """The level from its formula, and the results from the stored course."""
    if np.isnan(values["dynamics/L"]).any():
        return
    ran("the level of a drug")
    drug = {key: evaluate(value, dict(point)) for key, value in sweep.drugs["x"].items()}
    if "times" in drug:
        doses = [evaluate(time, dict(point)) for time in drug["times"]]
    else:
        doses = drug["t_start"] + drug["every"] * np.arange(drug["count"])
    # The time of the peak goes first, with room for the rounding of a dose's time.
    summit = values.get("end_summit", 0) * (1 + 1e-12)
    since = np.subtract.outer([summit, *sweep.dynamics["times"]], doses)
    is_given, since = since >= 0, np.maximum(since, 0)
    k = np.log(2) / drug["half_life"]
    level, depot = np.exp(-k * since), 0
    if "absorption_half_life" in drug:
        rate = np.log(2) / drug["absorption_half_life"]
        depot = np.exp(-rate * since)
        level = k * since * level if rate == k else rate / (rate - k) * (level - depot)
    highest, expected = np.split(2 * (is_given * level).sum(axis=-1), [1])
    assert_near(values["dynamics/x"], expected, 1e-9 * expected + 1e-13, "the level")
    if not sweep.derived:
        return
    ran("derived results")
    slack = 10 * sweep.dynamics["tolerance"]
    area = 2 * (is_given * (1 - level - depot)).sum(axis=-1)[-1] / k
    assert_near(values["end_area"], area, slack * area + 1e-13, "the area of the level")
    burden = values["dynamics/A_M"] + values["dynamics/L"]
    assert_near(values["dynamics/burden"], burden, 0, "a result of the fields")
    assert values["end_peak"] >= (1 - slack) * burden.max() - NEGLIGIBLE
    assert values["end_trough"] <= values["dynamics/H"].min() + slack * values["dynamics/H"].max()
    assert values["end_most"] >= (1 - slack) * values["dynamics/influx"].max()
    assert values["end_influx"] <= (1 + slack) * values["end_most"] * sweep.dynamics["times"][-1]
    assert highest >= (1 - slack) * expected.max()
    cells, lipid = values["end_cells"], values["end_peak"]
    parts = values["end_early"] + values["end_late"]
    assert_near(parts, cells, slack * cells + NEGLIGIBLE, "the areas of two spans")
    parts = max(values["end_early_peak"], values["end_late_peak"])
    assert_near(parts, lipid, slack * lipid + NEGLIGIBLE, "the peaks of two spans")
    if sweep.dynamics["times"][-1] > 1:
        assert_near(values["end_window"], WINDOW, slack * WINDOW, "the area of a window")
    above = np.array(sweep.dynamics["times"])[expected > 0.0101]
    assert min(doses) * (1 - 1e-12) <= values["end_when"] <= np.append(above, np.inf)[0]


def check_same_results(sweep, found, expected, what):
    if 3 in (found["status"], expected["status"]) or not sweep.derived:
        return
    ran(f"derived results {what}")
    lipid = np.nan_to_num(expected["end_peak"])
    hdl = np.nan_to_num(expected["dynamics/H"]).max()
    cells = np.nan_to_num(expected["dynamics/M"]).max() * sweep.dynamics["times"][-1]
    sizes = {"end_gain": lipid, "end_trough": hdl, "end_cells": 0.01 * cells}
    # The time of a flat peak turns on its last digits. `check_study` holds it to the level there.
    for name in filter(lambda name: name.startswith("end_") and name != "end_summit", DERIVED):
        size = max(abs(np.nan_to_num(expected[name], posinf=0)), sizes.get(name, 0))
        allowed = 20 * sweep.dynamics["tolerance"] * size + NEGLIGIBLE
        assert_near(found[name], expected[name], allowed, f"{name} {what}")
