"""From whatever callers hold their parameters in, to floats and compact arrays."""

import sys
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

# A result may add three axes, and the native part takes 32.
MOST_AXES = 29


@dataclass(slots=True)
class Points:
    """Each value is a float, or an array with every axis of the shape, of length 1 if broadcast."""

    values: dict[str, Any]
    shape: tuple[int, ...] = ()
    # The last axes, and their coordinates, where DataArrays name them.
    dims: tuple[Any, ...] = ()
    coords: dict[Any, Any] = field(default_factory=dict)


def broadcast(parameters: dict[str, Any]) -> Points:
    arrays = {}
    for name, value in parameters.items():
        if type(value) is float:
            continue
        if isinstance(value, float) or (type(value) is int and abs(value) < 2**53):
            parameters[name] = float(value)
        else:
            arrays[name] = value
    points = Points(parameters)
    if not arrays:
        return points
    arrays.update(by_name(arrays, points))
    arrays = {name: numbers(name, value) for name, value in arrays.items()}
    try:
        points.shape = np.broadcast_shapes(*(array.shape for array in arrays.values()))
    except (ValueError, RuntimeError) as error:
        if "too large" in str(error):
            raise MemoryError("there are too many points to count; use fewer") from None
        shapes = ", ".join(f"{name} {array.shape}" for name, array in arrays.items())
        fix = "for a grid, give each its own axis, as in x[:, None]"
        raise ValueError(f"the shapes do not broadcast: {shapes}; {fix}") from None
    if len(points.shape) > MOST_AXES:
        raise ValueError(f"the parameters have more than {MOST_AXES} axes; flatten some")
    for name, array in arrays.items():
        parameters[name] = compact(array, len(points.shape))
    return points


def numbers(name: str, value: Any) -> NDArray[Any]:
    """An array of real numbers, which is a view wherever it can be."""
    if isinstance(value, np.ma.MaskedArray) and np.ma.is_masked(value):
        raise ValueError(f"{name} has masked values; fill them in, or leave those points out")
    array = np.asarray(value)
    if array.dtype == object and not any(x is None or isinstance(x, str) for x in array.flat):
        try:
            array = array.astype(float)
        except OverflowError:
            raise ValueError(f"{name} is too large; use a number up to 1e12") from None
        except (TypeError, ValueError):
            pass
    if array.dtype.kind not in "iuf":
        raise TypeError(f"{name} must hold real numbers, and {value!r:.60} does not")
    return array


def compact(array: NDArray[Any], axes: int) -> NDArray[np.float64]:
    """Contiguous floats, without the repeats of an array that was broadcast already."""
    array = array[(None,) * (axes - array.ndim) + (...,)]
    once = tuple(slice(1) if stride == 0 else slice(None) for stride in array.strides)
    return np.require(array[(*once, ...)], np.float64, ["C", "A", "E"])


def by_name(arrays: dict[str, Any], points: Points) -> dict[str, NDArray[Any]]:
    """The DataArrays among them, with their axes in one order. Gives the points their names."""
    xarray = sys.modules.get("xarray")
    named = {n: a for n, a in arrays.items() if xarray and isinstance(a, xarray.DataArray)}
    if not (xarray and named):
        return {}
    xarray.align(*named.values(), join="exact", copy=False)
    points.dims = tuple(dict.fromkeys(dim for array in named.values() for dim in array.dims))
    for array in named.values():
        points.coords.update({key: coord.variable for key, coord in array.coords.items()})
    return {name: array.variable.set_dims(points.dims).values for name, array in named.items()}
