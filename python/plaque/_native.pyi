from pathlib import Path
from typing import Any, TypeAlias

from numpy.typing import NDArray

from ._regimen import Key

__all__ = [
    "PARAMETERS",
    "VERSION",
    "check_environment",
    "command",
    "contour",
    "simulate",
    "steady",
    "sweep",
]

# The name, the default, the meaning, the domain, and whether it acts only in time.
PARAMETERS: list[tuple[str, float | None, str, str, bool]]
VERSION: str

_Arrays: TypeAlias = dict[str, NDArray[Any]]
_Storage: TypeAlias = tuple[bool, float, float | None, str]
_Texts: TypeAlias = list[tuple[str, str]]
_Model: TypeAlias = tuple[tuple[_Texts, _Texts, _Texts], list[Key]]
_Finished: TypeAlias = tuple[_Arrays, _Arrays, int, int, int, list[tuple[str, int, int]]]

def steady(
    parameters: dict[str, Any],
    shape: tuple[int, ...],
    model: _Model,
    choices: tuple[str, str],
    fields: list[str] | None,
    storage: _Storage,
    threads: int | None,
) -> _Finished: ...
def simulate(
    parameters: dict[str, Any],
    shape: tuple[int, ...],
    model: _Model,
    in_time: dict[str, Any],
    branch: str,
    fields: list[str] | None,
    storage: _Storage,
    threads: int | None,
) -> _Finished: ...
def sweep(
    file: Path,
    output: Path,
    settings: list[tuple[str, float]],
    overwrite: bool,
    threads: int | None,
    listener: Any,
) -> tuple[int, int, int, list[tuple[str, int, int]], list[int]]: ...
def contour(
    file: Path, field: str, levels: list[float], at: list[str], across: str | None
) -> tuple[list[str], int, list[list[float]], list[str]]: ...
def command(words: list[str]) -> int: ...
def check_environment() -> None: ...
