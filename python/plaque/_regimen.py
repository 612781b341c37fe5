"""`treatments`, `drugs`, `time_unit` and a given `start`, as values that broadcast."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple, Protocol

import numpy as np

from ._numbers import is_labelled, numeric
from ._result import Result

STATE = ("M", "A_M", "L", "H")


class Table(Protocol):
    """A DataFrame or a Series."""

    def keys(self) -> Any: ...


class Key(NamedTuple):
    """Where a value stands."""

    # "start", "treatment", "factors", "drug", "time_unit" or "constants".
    place: str
    key: str
    # That of a treatment, or in a drug's list.
    position: int | None = None
    drug: str = ""
    # If it has one, it has no value among the parameters.
    formula: str | None = None

    def name(self) -> str:
        """As in messages, and among the coordinates of a result."""
        number = "" if self.position is None else f"_{self.position + 1}"
        return {
            "start": f"start_{self.key}",
            "treatment": f"treatment{number}_{self.key}",
            "factors": f"treatment{number}_{self.key}_factor",
            "drug": f"{self.drug}_{self.key}{number}",
        }.get(self.place, self.key)


def add_regimen(
    parameters: dict[str, Any], treatments: Any, drugs: Any, time_unit: Any, start: Any
) -> list[Key]:
    """Adds each value but the formulas to the parameters, and returns the keys of all in order."""
    values = {} if treatments is None else of_treatments(treatments)
    if drugs is not None and (not isinstance(drugs, Mapping) or drugs):
        for name, drug in sorted(entries("drugs", drugs).items()):
            values |= of_drug(name, entries(f"the drug {name}", drug))
    if time_unit is not None:
        values[Key("time_unit", "time_unit")] = time_unit
    if not isinstance(start, str):
        values |= {Key("start", key): value for key, value in entries("start", start).items()}
    keys = []
    for key, value in values.items():
        if key.name() in parameters:
            option = "`drugs`" if key.drug else "`start` or `treatments`"
            raise TypeError(f"`{key.name()}` is no parameter; give it within {option}")
        if isinstance(value, str):
            keys.append(key._replace(formula=value))
        else:
            keys.append(key)
            parameters[key.name()] = numeric(value)
    return keys


def state_of(start: Any, amounts: Iterable[str]) -> Any:
    """The fields of a result, a DataFrame, a Series or a Dataset. A plain dict stays as it is."""
    if isinstance(start, Result):
        start = start.last_state()
    elif not (hasattr(start, "iloc") or hasattr(start, "data_vars")):
        return start
    if lacking := [name for name in STATE if name not in start]:
        raise ValueError(f"start: {lacking[0]} is missing; give M, A_M, L and H")
    state = {name: start[name] for name in (*STATE, *amounts) if name in start}
    if any("t" in getattr(value, "dims", ()) for value in state.values()):
        raise ValueError("start has the dimension t; choose one time, as with .isel(t=-1)")
    return state


def of_treatments(treatments: Any) -> dict[Key, Any]:
    if isinstance(treatments, Mapping | str) or not isinstance(treatments, Iterable):
        raise TypeError(f"treatments takes a list of dicts, not {treatments!r:.60}")
    values = {}
    for index, treatment in enumerate(treatments):
        timing = entries(f"treatment {index + 1}", treatment)
        factors = entries(f"the factors of treatment {index + 1}", timing.pop("factors", {}))
        # The formula of each may use those before it.
        for key in ("t_start", "t_stop", *timing):
            if key in timing:
                values[Key("treatment", key, index)] = timing[key]
        values |= {Key("factors", key, index): value for key, value in factors.items()}
    return values


def of_drug(name: str, drug: dict[str, Any]) -> dict[Key, Any]:
    lists = {}
    if "times" in drug:
        lists["times"] = listed(drug.pop("times"))
        if not lists["times"]:
            raise ValueError(f"the times of {name} are empty; for no dose at all, give a dose of 0")
        if "dose" in drug and len(doses := listed(drug["dose"])) != 1:
            if len(doses) != len(lists["times"]):
                raise ValueError(
                    f"{name} has {len(doses)} doses for {len(lists['times'])} times; give one for "
                    "each time, or put an array with a dose for each point in a list of its own"
                )
            lists["dose"] = doses
            del drug["dose"]
        elif "dose" in drug:
            drug["dose"] = doses[0]
    values = {Key("drug", key, None, name): value for key, value in drug.items()}
    for key, items in lists.items():
        values |= {Key("drug", key, index, name): item for index, item in enumerate(items)}
    return values


def listed(given: Any) -> list[Any]:
    """The first axis of a list or a plain array runs through the doses."""
    if isinstance(given, list | tuple | range):
        return list(given)
    is_single = isinstance(given, str) or is_labelled(given) or np.ndim(given) == 0
    return [given] if is_single else list(np.asanyarray(given))


def entries(what: str, given: Any) -> dict[str, Any]:
    if not isinstance(given, Mapping):
        kinds = "a name in quotes or a dict, a result or a table" if what == "start" else "a dict"
        raise TypeError(f"{what} takes {kinds}, not {given!r:.60}")
    if not given:
        raise ValueError(f"there is nothing in {what}; `help(plaque.simulate)` lists the keys")
    return {str(key): value for key, value in given.items()}
