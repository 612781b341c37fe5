from typing import Any

from numpy.typing import NDArray

# The name, the default, the meaning, the domain, and whether it acts only in time.
__all__ = ["PARAMETERS", "VERSION", "simulate", "steady"]

PARAMETERS: list[tuple[str, float | None, str, str, bool]]
VERSION: str

def steady(
    parameters: dict[str, Any],
    shape: tuple[int, ...],
    branch: str,
    fields: list[str] | None,
    distribution: bool,
    threads: int | None,
) -> tuple[dict[str, NDArray[Any]], int, list[tuple[str, int, int]]]: ...
def simulate(
    parameters: dict[str, Any],
    shape: tuple[int, ...],
    options: tuple[list[float], float, str, str, str, float | None],
    distribution: bool,
    threads: int | None,
) -> tuple[dict[str, NDArray[Any]], int, list[tuple[str, int, int]]]: ...
