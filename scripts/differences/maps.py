"""Holds whole maps, whose points share the search for equilibria, to the same points searched one by one."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from .families import Laws, draw_laws, draw_points
from .options import Options, of_point
from .under_laws import accuracy, columns, is_near, is_rounding, solved_alone

USUAL_RANGES = {"sigma_L": (0.1, 10), "sigma_H": (0.1, 10), "gamma": (0.05, 1)}
CODES = ["status", "n_equilibria", "stable"]


@dataclass
class Tally:
    counts: Counter[str] = field(default_factory=Counter)
    wrong: list[str] = field(default_factory=list)
    gains: list[float] = field(default_factory=list)

    def report(self) -> None:
        print(f"maps: {', '.join(f'{count} {what}' for what, count in self.counts.items())}")
        print(f"  {len(self.wrong)} wrong", *self.wrong[:10], sep="\n    ")
        least, median, most = np.quantile(self.gains, [0, 0.5, 1])
        print(f"  sharing is {least:.1f} to {most:.1f} × as fast, and {median:.1f} × in the median")


def draw_map(rng: np.random.Generator, laws: Laws, side: int) -> Options:
    """One point's options, with two of its values as axes. Their ends are those of the usual draws."""
    candidates = draw_points(rng, laws, 100, int(rng.choice([2, 4, 10])))
    found = solved_alone(candidates, branch="low", fields=["stable"])[0]
    # Few maps would otherwise cross a fold or a Hopf curve.
    merit = 2 * (found["n_equilibria"] == 1) * (found["stable"] == 0) + (found["n_equilibria"] > 1)
    options: Options = of_point(candidates, int(merit.argmax()))
    ranges = USUAL_RANGES | laws.ranges
    names = rng.choice(list(ranges), 2, replace=False).tolist()
    for name, shape in zip(names, [(-1, 1), (1, -1)], strict=True):
        spaced: Callable[..., np.ndarray] = np.geomspace if rng.random() < 0.6 else np.linspace
        holder = options if name in USUAL_RANGES else options["constants"]
        holder[name] = spaced(*ranges[name], side + int(rng.integers(8))).reshape(shape)
    return options


def at_place(options: Options, place: tuple[int, int]) -> Options:
    """Those of one point of a map."""
    point: Options = {}
    for key, value in options.items():
        if isinstance(value, np.ndarray):
            point[key] = value.ravel()[place[value.shape[0] == 1]].item()
        else:
            point[key] = at_place(value, place) if isinstance(value, dict) else value
    return point


def hold_to_every_point(options: Options, laws: Laws, tally: Tally) -> None:
    names = list(dict.fromkeys(["M", "A_M", "L", "H", "mu", "a_c", *laws.equations]))
    options = options | {"fields": [*names, "stable"]}
    shared, seconds, _ = solved_alone(options)
    searched, longer, _ = solved_alone(options, search="every point")
    tally.gains.append(longer / seconds)
    tally.counts["maps"] += 1
    tally.counts["points"] += shared["status"].size
    tally.counts["maps with a fold"] += bool(np.ptp(searched["n_equilibria"]))
    is_unstable = (searched["status"] == 2) & (searched["n_equilibria"] == 1)
    is_unstable |= (searched["status"] == 1) & (searched["stable"] == 0)
    tally.counts["where a state loses its stability"] += 0 < is_unstable.sum() < is_unstable.size
    names = [*CODES, *names]
    found, expected = columns(shared, names), columns(searched, names)
    for row, column in np.argwhere(~is_near(found, expected, 1e-9)).tolist():
        state, alone = found[row, column], expected[row, column]
        if is_near(state, alone, accuracy(laws, state[np.isfinite(state)])):
            continue
        point = at_place(options, (row, column))
        if (state[: len(CODES)] == alone[: len(CODES)]).all() and is_rounding(
            point, names, state, alone
        ):
            tally.counts["points that differ by their rounding"] += 1
        else:
            tally.wrong.append(f"{state} on the map, and {alone} alone at {point}")


def check_maps(rng: np.random.Generator, count: int, side: int) -> Tally:
    tally = Tally()
    for turn in range(count):
        laws = draw_laws(rng, turn)
        options = draw_map(rng, laws, side)
        options["branch"] = str(rng.choice(["reached", "reached", "low", "high"]))
        hold_to_every_point(options, laws, tally)
    return tally
