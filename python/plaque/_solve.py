"""`steady` and `simulate`."""

import inspect
import operator
import warnings
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._arguments import Points, broadcast
from ._laws import add_constants, texts
from ._numbers import number, numbers
from ._regimen import Table, add_regimen, state_of
from ._result import Result


class SolverWarning(RuntimeWarning):
    """Some points have no values, and their `status` says why; or they may lack an equilibrium."""


def steady(
    *,
    rates: Mapping[str, str | float] | None = None,
    equations: Mapping[str, str | float] | None = None,
    constants: Mapping[str, ArrayLike] | None = None,
    derived: Mapping[str, str] | None = None,
    branch: str = "reached",
    search: str = "shared",
    fields: str | Iterable[str] | None = None,
    distribution: bool = False,
    foam_load: float = 0.9,
    bins: int | None = None,
    precision: str = "double",
    threads: int | None = None,
    **parameters: ArrayLike,
) -> Result:
    """The steady states, for parameters that broadcast as in NumPy, or by name as in xarray.

    rates: your own laws for one cell of load a, such as {"death": "1 + s * hill(a, 0.5, 4)"}.
    equations: your own slopes of L and H. Any other key makes a new amount.
    constants: the values of your own names in any formula. Each may be an array.
    derived: your own results, such as {"burden": "A_M + L"}. They are always computed.
    branch: of several equilibria, the one that the empty lesion has "reached", the "low" or the
        "high" one, or "all" along an axis of three.
    search: on a grid, neighbours share the search for equilibria, unless it is "every point".
    fields: the names to compute, such as "mu", "relaxation_time", "stable", "mode",
        "foam_share" or "dmu_dsigma_L". The default is M, A_M, L, H, mu, f, a_c, p and profile.
    distribution: whether to compute m_j.
    foam_load: the load j/J from which a cell counts towards "foam_share".
    bins: the number of equal bins of load in which to compute `density`.
    precision: "single" rounds the results to float32.
    threads: the most to use; the default is all that are allowed.

    `status` is 1 where a point is solved, 2 where it reaches no equilibrium, 3 where it failed and 4
    where a rate is negative or not finite.
    """
    laws = texts("rates", rates), texts("equations", equations), texts("derived", derived)
    model = laws, add_constants(parameters, constants)
    points = broadcast(parameters)
    storage = storage_of(distribution, foam_load, bins, precision)
    choices = word("branch", branch), word("search", search)
    shared = choices, names_of(fields), storage, count_of(threads)
    arrays = finish(points, _native.steady(points.values, points.shape, model, *shared))
    has_ranks = "stable" in arrays and arrays["stable"].ndim > len(points.shape)
    return Result(arrays, points, {"equilibrium": [1, 2, 3]} if has_ranks else {})


def simulate(
    times: ArrayLike,
    *,
    rates: Mapping[str, str | float] | None = None,
    equations: Mapping[str, str | float] | None = None,
    constants: Mapping[str, ArrayLike] | None = None,
    derived: Mapping[str, str] | None = None,
    tolerance: float = 1e-6,
    start: str | Mapping[str, ArrayLike] | Table = "empty",
    treatments: Iterable[Mapping[str, Any]] | None = None,
    drugs: Mapping[str, Mapping[str, Any]] | None = None,
    time_unit: ArrayLike | None = None,
    branch: str = "reached",
    method: str = "auto",
    hold_H: float | None = None,
    fields: str | Iterable[str] | None = None,
    distribution: bool = False,
    foam_load: float = 0.9,
    bins: int | None = None,
    precision: str = "double",
    threads: int | None = None,
    **parameters: ArrayLike,
) -> Result:
    """M, A_M, L, H, mu and f at increasing times, for parameters that broadcast as in `steady`.

    rates: your own laws for one cell of load a, such as {"death": "1 + s * hill(a, 0.5, 4)"}.
    equations: your own slopes of L and H. Any other key makes a new amount.
    constants: the values of your own names in any formula. Each may be an array.
    derived: your own results, such as {"burden": "A_M + L", "exposure": "area(L)"}. They are always
        computed. initial, final, area, peak, trough and when make one number of a whole course.
    tolerance: errors stay within 10 times this of a field's largest value or a snapshot's peak.
    start: the "empty" lesion, the "steady" state without treatment, or a dict of M, A_M, L and H.
        A result gives its last state. Of it, a DataFrame, a Series or a Dataset, other columns are
        ignored. The cells of such a state are taken to have binomial loads.
    treatments: a list of dicts with "factors", such as {"sigma_L": 0.5}, and any of "t_start",
        "t_stop", "every" and "count". A factor may be a formula of t, `since` and drugs.
    drugs: for each name, a dict with "half_life" and any of "dose", "absorption_half_life", and
        "t_start", "every" and "count" or else "times". With "times", the first axis of "dose" runs
        through them. Every value in `start`, `treatments` and here may be an array or a formula.
    time_unit: the lifespans in one unit of every time, half-life and area; 1 if left out.
    branch: the equilibrium of a steady start: "reached", "low" or "high".
    method: for m_j: "auto", "implicit", "cohort" or "continuum".
    hold_H: keeps H at this level.
    fields: the names to compute, if not those six; there are also "total_lipid", "mode" and
        "foam_share".
    distribution: whether to compute m_j.
    foam_load: the load j/J from which a cell counts towards "foam_share".
    bins: the number of equal bins of load in which to compute `density`.
    precision: "single" rounds the results to float32.
    threads: the most to use; the default is all that are allowed.

    `status` is 1 where a point is solved, 2 where it has no steady start, 3 where it failed and 4
    where its start or its treatments are not allowed. A steady start also gives `n_equilibria`.
    """
    laws = texts("rates", rates), texts("equations", equations), texts("derived", derived)
    start = state_of(start, (name for name, _ in laws[1]))
    keys = add_regimen(parameters, treatments, drugs, time_unit, start)
    model = laws, keys + add_constants(parameters, constants)
    points, given = broadcast(parameters), numbers("times", times)
    if given.ndim > 1:
        raise ValueError(f"times has the shape {given.shape}; give one list of them for all points")
    listed = given.ravel().tolist()
    in_time = {
        "times": listed,
        "tolerance": number("tolerance", tolerance),
        "start": start if isinstance(start, str) else "empty",
        "method": word("method", method),
        "hold_H": None if hold_H is None else number("hold_H", hold_H),
    }
    storage = storage_of(distribution, foam_load, bins, precision)
    shared = word("branch", branch), names_of(fields), storage, count_of(threads)
    arrays = finish(points, _native.simulate(points.values, points.shape, model, in_time, *shared))
    return Result(arrays, points, {"t": listed})


def names_of(fields: str | Iterable[str] | None) -> list[str] | None:
    if fields is None:
        return None
    is_one = isinstance(fields, str) or not isinstance(fields, Iterable)
    return [word("fields", name) for name in ([fields] if is_one else fields)]


def storage_of(
    distribution: bool, foam_load: float, bins: int | None, precision: str
) -> "_native._Storage":
    if distribution is not False and (np.ndim(distribution) or distribution not in (None, 0, 1)):
        raise TypeError(f"distribution must be True or False, not {distribution!r:.60}")
    count = None if bins is None else number("bins", bins)
    return bool(distribution), number("foam_load", foam_load), count, word("precision", precision)


def word(option: str, value: Any) -> str:
    if not isinstance(value, str):
        raise TypeError(f"{option} takes a name in quotes, not {value!r:.60}")
    return value


def count_of(threads: int | None) -> int | None:
    if threads is None:
        return None
    if not hasattr(threads, "__index__"):
        raise TypeError(f"threads must be a whole number or None, not {threads!r:.60}")
    if not 1 <= operator.index(threads) <= 2**16:
        raise ValueError(f"threads = {threads} is not allowed; use None, or 1 to 65536")
    return threads


def finish(points: Points, finished: "_native._Finished") -> dict[str, NDArray[Any]]:
    """Keeps the parameters as they were solved, and warns of points without values."""
    arrays, solved, none, outside, failed, reasons = finished
    if solved:
        points.values.update(solved)
    if none or outside or failed or reasons:
        warn(none, outside, failed, reasons, points.shape, stacklevel=4)
    return arrays


def warn(
    none: int,
    outside: int,
    failed: int,
    reasons: list[tuple[str, int, int]],
    shape: tuple[int, ...],
    stacklevel: int,
) -> None:
    """Each reason has its words, its count and its first point."""
    counts = {
        "no finite equilibrium (status 2)": none,
        "a failed solve (status 3)": failed,
        "values outside their domain (status 4)": outside,
    }
    parts = [f"{count} with {outcome}" for outcome, count in counts.items() if count]
    lines = [f"some points are NaN: {' and '.join(parts)}" if parts else "some points are in doubt"]
    for cause, count, first in reasons:
        index = ", ".join(str(i) for i in np.unravel_index(first, shape))
        lines.append(f"{count}, the first at [{index}]: {cause}" if shape else cause)
    warnings.warn("\n  ".join(lines), SolverWarning, stacklevel=stacklevel)


def declare(function: Callable[..., Result], is_in_time: bool) -> None:
    """Shows the model's parameters, from the native table, in the signature and the docstring."""
    signature, keyword = inspect.signature(function), inspect.Parameter.KEYWORD_ONLY
    *own, _ = signature.parameters.values()
    model, lines = [], [inspect.getdoc(function) or "", "", "The model's parameters:"]
    for name, default, meaning, domain, acts_only_in_time in _native.PARAMETERS:
        if is_in_time or not acts_only_in_time:
            shown: Any = inspect.Parameter.empty if default is None else default
            model.append(inspect.Parameter(name, keyword, default=shown))
            lines.append(f"{name}: {meaning}; {domain}.")
    ordered = [
        *(p for p in own if p.kind != keyword),
        *model,
        *(p for p in own if p.kind == keyword),
    ]
    vars(function)["__signature__"] = signature.replace(parameters=ordered)
    function.__doc__ = "\n".join(lines)


_native.check_environment()
declare(steady, is_in_time=False)
declare(simulate, is_in_time=True)
