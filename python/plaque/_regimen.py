"""`treatments` and a given `start`, as values that broadcast with the parameters."""

from collections.abc import Iterable, Mapping
from typing import Any

# Where a value stands: "start", "treatment", "factors" or "constants", the treatment, and its key.
Key = tuple[str, int, str]


def add_regimen(parameters: dict[str, Any], treatments: Any, start: Any) -> list[Key]:
    """Adds each value to the parameters, and returns the keys of those in order."""
    values: dict[Key, Any] = {}
    if treatments is not None:
        if isinstance(treatments, Mapping | str) or not isinstance(treatments, Iterable):
            raise TypeError(f"treatments takes a list of dicts, not {treatments!r:.60}")
        for index, treatment in enumerate(treatments):
            timing = entries(f"treatment {index + 1}", treatment)
            factors = entries(f"the factors of treatment {index + 1}", timing.pop("factors", {}))
            values |= {("treatment", index, key): value for key, value in timing.items()}
            values |= {("factors", index, key): value for key, value in factors.items()}
    if not isinstance(start, str):
        values |= {("start", 0, key): value for key, value in entries("start", start).items()}
    for (place, index, key), value in values.items():
        name = f"start_{key}" if place == "start" else f"treatment_{index + 1}_{key}"
        name += "_factor" * (place == "factors")
        if name in parameters:
            raise TypeError(f"`{name}` is no parameter; give it within `start` or `treatments`")
        parameters[name] = value
    return list(values)


def entries(what: str, given: Any) -> dict[str, Any]:
    if not isinstance(given, Mapping):
        kinds = "a name in quotes or a dict" if what == "start" else "a dict"
        raise TypeError(f"{what} takes {kinds}, not {given!r:.60}")
    if not given:
        raise ValueError(f"there is nothing in {what}; `help(plaque.simulate)` lists the keys")
    return {str(key): value for key, value in given.items()}
