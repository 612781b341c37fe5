"""The names and coordinates that xarray's arrays bring, and that a result passes on."""

import sys
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._numbers import is_labelled, numbers


@dataclass(slots=True)
class Labels:
    """The last axes of the points, and coordinates over them."""

    dims: tuple[Any, ...] = ()
    coords: dict[Any, Any] = field(default_factory=dict)


def by_name(arrays: dict[str, Any]) -> tuple[dict[str, NDArray[Any]], Labels]:
    """The DataArrays and Variables among them, with their axes in one order."""
    named = {name: array for name, array in arrays.items() if is_labelled(array)}
    if not named:
        return {}, Labels()
    xarray = sys.modules["xarray"]
    with_coords = [array for array in named.values() if isinstance(array, xarray.DataArray)]
    xarray.align(*with_coords, join="exact", copy=False)
    sizes: dict[Any, int] = {}
    for name, array in named.items():
        for dim, size in array.sizes.items():
            if sizes.setdefault(dim, size) != size:
                raise ValueError(f"cannot align {name}: {dim!r} has {size} and {sizes[dim]} values")
    dims = tuple(sizes)
    ordered = {
        name: xarray.Variable(array.dims, numbers(name, array)).set_dims(dims).values
        for name, array in named.items()
    }
    return ordered, Labels(dims, shared_coordinates(with_coords))


def shared_coordinates(arrays: list[Any]) -> dict[Any, Any]:
    """Copies of them. Single values that differ are dropped, as xarray's arithmetic does."""
    coords: dict[Any, Any] = {}
    dropped = set()
    for array in arrays:
        for key, coord in array.coords.items():
            if key not in coords:
                coords[key] = coord.variable.copy(deep=True)
            elif coords[key].broadcast_equals(coord.variable):
                continue
            elif coord.ndim or coords[key].ndim:
                raise ValueError(
                    f"the arguments disagree on the coordinate {key!r}; "
                    "put them in one order, or drop it from one of them"
                )
            else:
                dropped.add(key)
    return {key: coord for key, coord in coords.items() if key not in dropped}


def true_to(solved: dict[str, Any], labels: Labels) -> tuple[dict[Any, Any], dict[Any, Any]]:
    """New names for dimensions, and the coordinates under them.

    `solved` has each parameter as a Variable. Whatever has a parameter's name must hold the value
    that was solved, so a coordinate that holds another becomes NAME_given.
    """
    renamed, coords = {}, {}
    for dim in labels.dims:
        if dim in solved and solved[dim].dims != (dim,) and not holds(labels, dim, solved[dim]):
            renamed[dim] = f"{dim}_given"
    for key, coord in labels.coords.items():
        is_true = key not in solved or holds(labels, key, solved[key])
        coords[key if is_true else f"{key}_given"] = coord
    return renamed, coords


def holds(labels: Labels, name: str, value: Any) -> bool:
    coord = labels.coords.get(name)
    return coord is not None and coord.dtype.kind in "iuf" and bool(np.all((coord == value).values))
