from typing import Any, TypeAlias

from numpy.typing import NDArray

# The name, the default, the meaning, the domain, and whether it acts only in time.
__all__ = ["PARAMETERS", "VERSION", "simulate", "steady"]

PARAMETERS: list[tuple[str, float | None, str, str, bool]]
VERSION: str

_Arrays: TypeAlias = dict[str, NDArray[Any]]
_Storage: TypeAlias = tuple[bool, float, float | None, str]
_Finished: TypeAlias = tuple[_Arrays, _Arrays, int, int, list[tuple[str, int, int]]]

def steady(
    parameters: dict[str, Any],
    shape: tuple[int, ...],
    branch: str,
    fields: list[str] | None,
    storage: _Storage,
    threads: int | None,
) -> _Finished: ...
def simulate(
    parameters: dict[str, Any],
    shape: tuple[int, ...],
    in_time: dict[str, Any],
    branch: str,
    fields: list[str] | None,
    storage: _Storage,
    threads: int | None,
) -> _Finished: ...
