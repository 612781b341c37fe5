from collections.abc import Iterable, Mapping
from typing import Any, Literal

from numpy.typing import ArrayLike

from ._contour import contour as contour
from ._regimen import Table as _Table
from ._result import Result as Result
from ._solve import SolverWarning as SolverWarning
from ._sweep import sweep as sweep

__all__ = ["Result", "SolverWarning", "__version__", "contour", "simulate", "steady", "sweep"]
__version__: str

def steady(
    *,
    sigma_L: ArrayLike,
    sigma_H: ArrayLike,
    kappa: ArrayLike = ...,
    J: ArrayLike = ...,
    k_L: ArrayLike = ...,
    k_H: ArrayLike = ...,
    gamma: ArrayLike = ...,
    L_c: ArrayLike = ...,
    delta_L: ArrayLike = ...,
    delta_H: ArrayLike = ...,
    psi_beta: ArrayLike = ...,
    psi_gamma: ArrayLike = ...,
    rates: Mapping[str, str | float] | None = None,
    equations: Mapping[str, str | float] | None = None,
    constants: Mapping[str, ArrayLike] | None = None,
    derived: Mapping[str, str] | None = None,
    branch: Literal["reached", "low", "high", "all"] = "reached",
    search: Literal["shared", "every point"] = "shared",
    fields: str | Iterable[str] | None = None,
    distribution: bool = False,
    foam_load: float = 0.9,
    bins: int | None = None,
    precision: Literal["double", "single"] = "double",
    threads: int | None = None,
) -> Result: ...
def simulate(
    times: ArrayLike,
    *,
    sigma_L: ArrayLike,
    sigma_H: ArrayLike,
    kappa: ArrayLike = ...,
    J: ArrayLike = ...,
    k_L: ArrayLike = ...,
    k_H: ArrayLike = ...,
    gamma: ArrayLike = ...,
    L_c: ArrayLike = ...,
    delta_L: ArrayLike = ...,
    delta_H: ArrayLike = ...,
    psi_beta: ArrayLike = ...,
    psi_gamma: ArrayLike = ...,
    ldl_factor: ArrayLike = ...,
    hdl_factor: ArrayLike = ...,
    t_start: ArrayLike = ...,
    t_stop: ArrayLike = ...,
    rates: Mapping[str, str | float] | None = None,
    equations: Mapping[str, str | float] | None = None,
    constants: Mapping[str, ArrayLike] | None = None,
    derived: Mapping[str, str] | None = None,
    tolerance: float = 1e-6,
    start: Literal["empty", "steady"] | Mapping[str, ArrayLike] | _Table = "empty",
    treatments: Iterable[Mapping[str, Any]] | None = None,
    drugs: Mapping[str, Mapping[str, Any]] | None = None,
    time_unit: ArrayLike | None = None,
    branch: Literal["reached", "low", "high"] = "reached",
    method: Literal["auto", "implicit", "cohort", "continuum"] = "auto",
    hold_H: float | None = None,
    fields: str | Iterable[str] | None = None,
    distribution: bool = False,
    foam_load: float = 0.9,
    bins: int | None = None,
    precision: Literal["double", "single"] = "double",
    threads: int | None = None,
) -> Result: ...
