"""`rates`, `equations`, `derived` and `constants`."""

import numbers
from collections.abc import Mapping
from typing import Any

from . import _native
from ._numbers import numeric
from ._regimen import Key

Texts = list[tuple[str, str]]
PARAMETERS = {name for name, *_ in _native.PARAMETERS}


def add_constants(parameters: dict[str, Any], constants: Any) -> list[Key]:
    """Adds each value to the parameters, and returns the keys of those in order."""
    if constants is None:
        return []
    for name, value in entries("constants", constants).items():
        if name in PARAMETERS or name in parameters:
            raise TypeError(
                f"`{name}` cannot be a constant; give a parameter as an argument of its own"
            )
        parameters[name] = numeric(value)
    return [Key("constants", name) for name in entries("constants", constants)]


def texts(option: str, given: Any) -> Texts:
    if given is None:
        return []
    return [
        (key, formula(f"{option}[{key!r}]", value)) for key, value in entries(option, given).items()
    ]


def formula(what: str, value: Any) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, numbers.Real):
        return repr(float(value))
    raise TypeError(
        f"{what} takes a formula in quotes or one number, not {value!r:.60}; "
        "give an array a name in `constants`"
    )


def entries(option: str, given: Any) -> dict[str, Any]:
    if not isinstance(given, Mapping):
        raise TypeError(f"{option} takes a dict, not {given!r:.60}")
    return {str(key): value for key, value in given.items()}
