"""From whatever holds a caller's numbers to a plain array, without losing a unit or a mask."""

import sys
from typing import Any

import numpy as np
from numpy.typing import NDArray

PLAIN = {float, int, np.float64}


def numbers(name: str, value: Any) -> NDArray[Any]:
    """An array of real numbers, which is a view wherever it can be."""
    try:
        array = np.asarray(value if type(value) is np.ndarray else bare(name, value))
    except ValueError as error:
        raise error if name in str(error) else ValueError(f"{name}: {error}") from None
    if array.dtype == object and not any(x is None or isinstance(x, str) for x in array.flat):
        items = bare(name, array.tolist())
        try:
            array = np.array(items, object).astype(float)
        except OverflowError:
            raise ValueError(f"{name} is too large; use a number up to 1e12") from None
        except (TypeError, ValueError):
            pass
    if array.dtype.kind not in "iuf":
        raise TypeError(f"{name} must hold real numbers, and {value!r:.60} does not")
    return array


def number(name: str, value: Any) -> float:
    if type(value) is float:
        return value
    array = numbers(name, value)
    if array.size != 1:
        raise TypeError(f"{name} must be one number for all points, not an array")
    return float(array.item())


def bare(name: str, value: Any) -> Any:
    """The value without its wrappers. NumPy would drop a unit or a mask in silence."""
    if isinstance(value, list | tuple):
        return value if PLAIN.issuperset(map(type, value)) else [bare(name, x) for x in value]
    if is_labelled(value):
        return bare(name, value.data)
    if hasattr(value, "__dask_graph__") and not hasattr(value, "m_as"):
        return bare(name, value.compute())
    # A pandas column keeps its unit in its type.
    if hasattr(getattr(value, "dtype", None), "units"):
        return bare(name, getattr(value, "array", value).quantity)
    if is_masked(value):
        raise ValueError(f"{name} has masked values; fill them in, or leave those points out")
    pure = without_unit(name, value)
    return value if pure is value else bare(name, pure)


def is_labelled(value: Any) -> bool:
    xarray = sys.modules.get("xarray")
    return xarray is not None and isinstance(value, xarray.DataArray | xarray.Variable)


def is_masked(value: Any) -> bool:
    """In NumPy's way or in astropy's."""
    return isinstance(value, np.ndarray) and bool(np.any(getattr(value, "mask", False)))


def without_unit(name: str, value: Any) -> Any:
    """Converts a ratio of units in pint, astropy or unyt to a pure number."""
    # The attributes of a pandas object may be its labels.
    if hasattr(value, "iloc"):
        return value
    unit = getattr(value, "unit", None) if isinstance(value, np.ndarray) else None
    try:
        if unit is not None:
            return np.asarray(value) * unit.to("")
        if hasattr(value, "m_as"):
            return value.m_as("dimensionless")
        if hasattr(value, "units") and hasattr(value, "to_value"):
            return value.to_value("dimensionless")
    except Exception as error:
        raise ValueError(
            f"{name} has the unit {unit or value.units}, and the model is dimensionless; "
            "scale it first, as a rate is by dividing it by the death rate beta"
        ) from error
    return value


def numeric(value: Any) -> Any:
    """True as 1 and False as 0, for a column that says who is treated."""
    if isinstance(value, list | tuple) and value and all(type(x) is bool for x in value):
        return np.array(value, float)
    is_logical = (
        isinstance(value, bool) or getattr(getattr(value, "dtype", None), "kind", "") == "b"
    )
    if is_logical and hasattr(value, "astype") and not isinstance(value, np.ndarray):
        # Arrow's logical columns cannot be multiplied.
        return value.astype(float)
    return value * 1.0 if is_logical else value
