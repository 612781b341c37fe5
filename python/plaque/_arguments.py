"""From whatever callers hold their parameters in, to floats and compact arrays."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._labels import Labels, by_name
from ._numbers import numbers

# A result may add three axes, and the native part takes 32.
MOST_AXES = 29


@dataclass(slots=True)
class Points:
    """Each value is a float, or an array with every axis of the shape, of length 1 if broadcast."""

    values: dict[str, Any]
    shape: tuple[int, ...] = ()
    labels: Labels | None = None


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
    named, points.labels = by_name(arrays)
    arrays.update(named)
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


def compact(array: NDArray[Any], axes: int) -> NDArray[np.float64]:
    """Contiguous floats, without the repeats of an array that was broadcast already."""
    array = array[(None,) * (axes - array.ndim) + (...,)]
    once = tuple(slice(1) if stride == 0 else slice(None) for stride in array.strides)
    return np.require(array[(*once, ...)], np.float64, ["C", "A", "E"])
