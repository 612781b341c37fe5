"""What `steady` and `simulate` return."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._arguments import Points

# These have one value a point, whatever axes the others add.
OF_POINT = ("status", "n_equilibria")


class Result(Mapping[str, NDArray[Any]]):
    """Arrays by the names of a result file's datasets.

    Each has the parameters' shape, and then `equilibrium`, `t` and `j` where they apply.
    """

    __slots__ = ("_arrays", "_inner", "_points")

    def __init__(self, arrays: dict[str, NDArray[Any]], points: Points, inner: dict[str, Any]):
        self._arrays, self._points, self._inner = arrays, points, inner

    def __getitem__(self, name: str) -> NDArray[Any]:
        try:
            return self._arrays[name]
        except KeyError:
            raise KeyError(f"{name!r} was not computed; there are {', '.join(self)}") from None

    def __iter__(self) -> Iterator[str]:
        return iter(self._arrays)

    def __len__(self) -> int:
        return len(self._arrays)

    def __repr__(self) -> str:
        return f"<plaque.Result of shape {self._points.shape}: {', '.join(self)}>"

    def to_xarray(self) -> Any:
        """An xarray.Dataset, with the parameters that vary as coordinates and the rest as attrs."""
        import xarray

        dims, coords, attrs = self._dims(), dict(self._inner), {}
        for name, value in self._points.values.items():
            spanned = [axis for axis in range(np.ndim(value)) if np.shape(value)[axis] != 1]
            if not spanned:
                attrs[name] = np.asarray(value).item()
            else:
                lengths = [value.shape[axis] for axis in spanned]
                coords[name] = ([dims[axis] for axis in spanned], value.reshape(lengths))
        if "m_j" in self:
            coords["j"] = np.arange(self["m_j"].shape[-1])
        taken = [*self, *self._inner, *(["j"] if "m_j" in self else [])]
        if clashes := [name for name in (*dims, *self._points.coords) if name in taken]:
            raise ValueError(f"the result has its own {clashes[0]!r}; rename that of the argument")
        coords.update(self._points.coords)

        def dims_of(name: str) -> list[Any]:
            return [*dims, *(() if name in OF_POINT else self._inner), *["j"] * (name == "m_j")]

        return xarray.Dataset({n: (dims_of(n), array) for n, array in self.items()}, coords, attrs)

    def _dims(self) -> list[Any]:
        """An axis that no DataArray names takes the name of the one parameter that lies along it."""
        points, dims = self._points, []
        arrays = {name: value for name, value in points.values.items() if np.ndim(value)}
        for axis in range(len(points.shape) - len(points.dims)):
            along = [name for name, value in arrays.items() if value.shape[axis] != 1]
            is_own = len(along) == 1 and arrays[along[0]].size == points.shape[axis]
            dims.append(
                along[0] if is_own else "point" if len(points.shape) == 1 else f"dim_{axis}"
            )
        return [*dims, *points.dims]
