"""`contour`."""

import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._fork import SETTING_UP
from ._numbers import number, numbers
from ._solve import word

TYPES = {"line": int, "jump": bool, "cusp": bool}


def contour(
    file: str | os.PathLike[str],
    field: str,
    level: ArrayLike | None = None,
    at: Mapping[str, float | str] | None = None,
    across: str | None = None,
) -> dict[str, NDArray[Any]]:
    """The level curves of a result file, with the columns of `plaque contour` as arrays.

    field: such as "p" or "dynamics/L". "n_equilibria" gives the folds.
    level: one value or several; the default is 0 and 1 for p, and else round values.
    at: the dimensions to hold, such as {"t": 84}. Each takes its nearest stored value.
    across: "mean", "median" or a quantile such as "q90", of the rows of a point table.

    The columns are `level`, `line` and each free axis, and `jump` or `cusp` if there is one.
    `stable` gives the folds and the Hopf curves, with their `frequency`.
    """
    if not isinstance(at, Mapping | None):
        raise TypeError(f'at takes a dict such as {{"t": 84}}, not {at!r:.60}')
    held = [
        f"{name}={value if isinstance(value, str) else repr(number(name, value))}"
        for name, value in (at or {}).items()
    ]
    levels = [] if level is None else numbers("level", level).astype(float).ravel().tolist()
    summary = None if across is None else word("across", across)
    with SETTING_UP:
        names, flags, rows, doubts = _native.contour(
            Path(file), word("field", field), levels, held, summary
        )
    for doubt in doubts:
        warnings.warn(doubt, stacklevel=2)
    columns = np.array(rows).reshape(-1, len(names)).T
    own = [0, 1, *range(len(names) - flags, len(names))]
    types = {names[place]: TYPES.get(names[place].split("_")[-1], float) for place in own}
    return {
        name: column.astype(types.get(name, float))
        for name, column in zip(names, columns, strict=True)
    }
