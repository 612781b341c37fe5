"""Draws laws of the kinds that a modeller would write, and points for them."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

Random = np.random.Generator

RATES = {
    "recruitment": "L / (L_c + L)",
    "uptake": "k_L * L * (1 - a)",
    "offloading": "k_H * H * a",
    "death": "1",
    "emigration": "gamma",
    "proliferation": "0",
}
EQUATIONS = {
    "L": "sigma_L + released - taken_up - delta_L * L",
    "H": "sigma_H - offloaded - delta_H * H",
}


@dataclass
class Laws:
    rates: dict[str, str] = field(default_factory=dict)
    equations: dict[str, str] = field(default_factory=dict)
    # The range of each constant, in which it is log-uniform.
    ranges: dict[str, tuple[float, float]] = field(default_factory=dict)
    # Whether its history can choose the lesion's state from a whole line of equilibria.
    has_lines: bool = False
    totals: list[str] = field(default_factory=list)
    # Each sum over the cells that the laws use, under a name.
    sums: dict[str, str] = field(default_factory=dict)

    def sum(self, of_a_cell: str) -> str:
        self.sums[f"sum{len(self.sums)}"] = f"sum({of_a_cell})"
        return f"sum({of_a_cell})"

    def constant(self, low: float, high: float) -> str:
        name = f"c{len(self.ranges)}"
        self.ranges[name] = (low, high)
        return name

    def change(self, rate: str, form: str) -> None:
        """RATE stands for the rate as it is."""
        self.rates[rate] = form.replace("RATE", f"({self.rates.get(rate, RATES[rate])})")


def pick(rng: Random, *options: Any) -> Any:
    return options[rng.integers(len(options))]


def act(rng: Random, laws: Laws, switch: str) -> None:
    """Lets something between 0 and 1 raise or lower one of the rates."""
    rate = pick(rng, *RATES, "recruitment")
    if rate == "proliferation":
        laws.change(rate, f"RATE + {laws.constant(0.5, 8)} * {switch} / (1 + M)")
    elif rng.random() < 0.35:
        laws.change(rate, f"RATE * (1 - {laws.constant(0.6, 0.98)} * {switch})")
    elif rate == "recruitment" and rng.random() < 0.5:
        laws.change(rate, f"RATE + {laws.constant(1, 10)} * {switch}")
    else:
        laws.change(rate, f"RATE * (1 + {laws.constant(1, 20)} * {switch})")


def hill(rng: Random, laws: Laws, signal: str) -> str:
    return f"hill({signal}, {laws.constant(0.3, 5)}, {pick(rng, 2, 2.5, 4, 4, 8)})"


def add_feedback(rng: Random, laws: Laws) -> None:
    act(rng, laws, hill(rng, laws, pick(rng, "M", "A_M", "A_M + L", "L", "H")))


def add_cytokine(rng: Random, laws: Laws) -> None:
    source = pick(rng, "released", "M", "offloaded", "A_M - M", "taken_up")
    laws.equations["C"] = f"{laws.constant(0.1, 10)} * ({source} - C)"
    act(rng, laws, hill(rng, laws, "C"))


def add_pool(rng: Random, laws: Laws) -> None:
    decay, eating = laws.constant(0.1, 3), laws.constant(0.1, 3)
    room = "(kappa * M - A_M)"
    laws.equations["P"] = f"released - {eating} * P * {room} - {decay} * P"
    if rng.random() < 0.5:
        laws.rates["uptake"] = f"(k_L * L + {eating} * P) * (1 - a)"
        laws.equations["L"] = f"sigma_L + {decay} * P - k_L * L * {room} - delta_L * L"
        return
    clearing = laws.constant(0.02, 0.5)
    laws.rates["uptake"] = f"(k_L * L + {eating} * P + {clearing} * N) * (1 - a)"
    laws.equations["L"] = f"sigma_L - k_L * L * {room} - delta_L * L"
    laws.equations["N"] = f"{decay} * P - {clearing} * N * {room}"
    laws.change("recruitment", "RATE + N / (1 + N)")
    laws.change("death", f"RATE + {laws.constant(0.5, 4)} * hill(a, 0.5, 4)")


def add_toggle(rng: Random, laws: Laws) -> None:
    strength = laws.constant(1.5, 6)
    if rng.random() < 0.5:
        laws.equations["X"] = f"0.1 * L + {strength} * hill(X, 1, 4) - X"
    else:
        laws.equations["X"] = f"({strength} + 0.2 * L) * (1 - hill(Y, 1, 3)) - X"
        laws.equations["Y"] = f"{laws.constant(2, 6)} * (1 - hill(X, 1, 3)) - Y"
    act(rng, laws, "X / (1 + X)")


def add_delay(rng: Random, laws: Laws) -> None:
    rate, signal = laws.constant(0.1, 3), pick(rng, "M", "A_M", "L")
    for stage in range(rng.integers(1, 4)):
        laws.equations[f"D{stage}"] = f"{rate} * ({signal} - D{stage})"
        signal = f"D{stage}"
    if rng.random() < 0.5:
        laws.change("recruitment", f"RATE * (1.02 - {hill(rng, laws, signal)})")
    else:
        act(rng, laws, hill(rng, laws, signal))


def add_threshold(rng: Random, laws: Laws) -> None:
    excess = f"max(0, {pick(rng, 'L', 'L', 'A_M')} - {laws.constant(0.3, 3)})"
    form = pick(rng, "rate", "amount", "ratchet")
    if form == "rate":
        act(rng, laws, f"{excess} / (1 + {excess})")
        return
    laws.has_lines |= form == "ratchet"
    growth = f"{laws.constant(0.3, 10)} * {excess} * (1 - S)"
    laws.equations["S"] = growth if form == "ratchet" else f"{growth} - S"
    act(rng, laws, "S")


def add_conserved_sum(rng: Random, laws: Laws) -> None:
    binding, release = laws.constant(0.1, 10), laws.constant(0.1, 10)
    laws.has_lines = True
    if rng.random() < 0.5:
        # R + B stays 0.
        laws.equations["R"] = f"{release} * B - {binding} * L * R"
        laws.equations["B"] = f"{binding} * L * R - {release} * B"
    else:
        # R − 3·B does.
        laws.equations["R"] = f"3 * {release} * M - 3 * {binding} * R * B"
        laws.equations["B"] = f"{release} * M - {binding} * R * B"
    act(rng, laws, "B / (1 + B)")


def add_foam_cells(rng: Random, laws: Laws) -> None:
    """Cells signal by their load: through a cytokine, or directly."""
    signal = "4 * mu"
    if rng.random() < 0.8:
        load = laws.constant(0.2, 0.7)
        forms = [f"hill(a, {load}, 4)", f"a > {load}", f"(a - {load})^2", f"a * L / ({load} + L)"]
        signal = f"5 * {laws.sum(pick(rng, *forms))}"
    if rng.random() < 0.5:
        laws.equations["F"] = f"{laws.constant(0.1, 10)} * ({signal} - F)"
        signal = "F"
    act(rng, laws, hill(rng, laws, signal))


def add_oscillator(rng: Random, laws: Laws) -> None:
    """Cells recruit more cells, and slowly make something that stops them."""
    laws.equations["Q"] = f"{laws.constant(0.05, 0.3)} * ({laws.constant(6, 14)} * M - Q)"
    laws.change("recruitment", f"RATE * (1 + {laws.constant(15, 30)} * hill(M, 1, 2)) / (1 + Q)")


FAMILIES: list[Callable[[Random, Laws], None]] = [
    add_pool,
    add_feedback,
    add_cytokine,
    add_toggle,
    add_delay,
    add_threshold,
    add_conserved_sum,
    add_foam_cells,
    add_oscillator,
]


def draw_laws(rng: Random, turn: int) -> Laws:
    """Each family has its turn, half of the time together with another."""
    chosen = {turn % len(FAMILIES)}
    if rng.random() < 0.5:
        chosen.add(int(rng.integers(len(FAMILIES))))
    laws = Laws()
    for index in sorted(chosen):
        FAMILIES[index](rng, laws)
    if rng.random() < 0.15:
        laws.equations["T"] = pick(rng, "offloaded", "M")
        laws.totals.append("T")
    return laws


def draw_points(rng: Random, laws: Laws, count: int, top: int) -> dict[str, Any]:
    """The options of `plaque.steady`."""

    def between(low: float, high: float) -> np.ndarray:
        return low * (high / low) ** rng.random(count)

    return {
        "sigma_L": between(0.1, 10),
        "sigma_H": between(0.1, 10),
        "gamma": between(0.05, 1),
        "J": np.full(count, top),
        "rates": laws.rates,
        "equations": laws.equations,
        "constants": {name: between(*ends) for name, ends in laws.ranges.items()},
    }
