"""What `steady` and `simulate` return."""

from collections.abc import Iterator, Mapping
from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._arguments import Points
from ._labels import Labels, true_to

# The last axis of each distribution.
LAST_AXIS = {"m_j": ["j"], "density": ["a"]}
# Printing shows the values of arrays up to this size.
MOST_SHOWN = 24


class Result(Mapping[str, NDArray[Any]]):
    """Arrays by the names of a result file's datasets.

    Each has the parameters' shape, and then `equilibrium`, `t`, and `j` or `a` where they apply.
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
        shape = self._points.shape
        if all(array.size > MOST_SHOWN for array in self.values()):
            return f"<plaque.Result of shape {shape}: {', '.join(self)}>"
        rows = {name: np.asarray(values) for name, values in self._inner.items()} | self._arrays
        width = max(map(len, rows)) + 4
        lines = [f"<plaque.Result of shape {shape}"]
        for name, array in rows.items():
            shown = np.array2string(array, precision=6, prefix=" " * width, threshold=MOST_SHOWN)
            lines.append(f"  {name}".ljust(width) + shown)
        return "\n".join(lines) + ">"

    def __array__(self, *_: object, **__: object) -> NoReturn:
        """NumPy and pandas would otherwise take its names for its values."""
        raise TypeError(
            'a Result holds several arrays; take one, as in result["L"], or to_pandas()'
        )

    def last_state(self) -> dict[str, Any]:
        """Each field at the last time, or at rest. `simulate` takes that as a start."""
        if self._points.labels and self._points.labels.dims:
            whole = self.to_xarray()
            return dict(whole.isel(t=-1, drop=True) if "t" in self._inner else whole)
        in_time = len(self._points.shape) + 1 if "t" in self._inner else None
        return {name: x[..., -1] if x.ndim == in_time else x for name, x in self.items()}

    def to_pandas(self) -> Any:
        """A tidy DataFrame: a row for each point, and for each time, equilibrium or class.

        Its columns are the parameters that vary, those coordinates, and the results.
        """
        import pandas

        if "m_j" in self and "density" in self:
            raise ValueError(
                "one table cannot hold both m_j and the density; compute one at a time"
            )
        axes, inner = len(self._points.shape), self._inner_coordinates()
        shape = (*self._points.shape, *map(len, inner.values()))
        columns = {}
        if labels := self._points.labels:
            for name, coord in labels.coords.items():
                own = f"{name}_given" if name in self._points.values else name
                if coord.ndim:
                    columns[own] = coord.set_dims(labels.dims).values[
                        (None,) * (axes - len(labels.dims))
                    ]
        for name, value in self._points.values.items():
            given = columns.get(f"{name}_given")
            if given is not None and given.dtype.kind in "iuf" and np.all(given == value):
                del columns[f"{name}_given"]
            if np.size(value) > 1:
                columns[name] = value
        for axis, (name, values) in enumerate(inner.items(), axes):
            columns[name] = np.asarray(values)[(None,) * axis]
        if clashes := [name for name in columns if name in self]:
            raise ValueError(f"the result has its own {clashes[0]!r}; rename that of the argument")
        return pandas.DataFrame(
            {
                name: np.broadcast_to(x[(..., *(None,) * (len(shape) - x.ndim))], shape).ravel()
                for name, x in (columns | self._arrays).items()
            }
        )

    def _inner_coordinates(self) -> dict[str, Any]:
        inner = dict(self._inner)
        if "m_j" in self:
            inner["j"] = np.arange(self["m_j"].shape[-1])
        if "density" in self:
            bins = self["density"].shape[-1]
            inner["a"] = (np.arange(bins) + 0.5) / bins
        return inner

    def to_xarray(self) -> Any:
        """An xarray.Dataset, with the parameters that vary as coordinates and the rest as attrs.

        A coordinate with a parameter's name holds the value that was solved. One that came with the
        arguments and holds another is kept as NAME_given.
        """
        import xarray

        labels = self._points.labels or Labels()
        dims, given = self._dims(labels), self._points.values
        solved = {name: xarray.Variable((), default) for name, default, *_ in _native.PARAMETERS}
        for name, value in given.items():
            spanned = [dim for dim, side in zip(dims, np.shape(value), strict=False) if side != 1]
            solved[name] = xarray.Variable(spanned, np.squeeze(value))
        renamed, coords = true_to(solved, labels)
        attrs = {name: solved[name].values.item() for name in given if not solved[name].ndim}
        coords = {name: solved[name] for name in given if solved[name].ndim} | coords

        inner = self._inner_coordinates()
        # A start that was chosen at one time still carries that.
        if "t" in inner and "t" in coords and not coords["t"].ndim:
            coords["start_t"] = coords.pop("t")
        if clashes := [name for name in (*dims, *coords) if name in self or name in inner]:
            raise ValueError(f"the result has its own {clashes[0]!r}; rename that of the argument")
        dims = [renamed.get(dim, dim) for dim in dims]
        for name, coord in coords.items():
            if any(dim in renamed for dim in coord.dims):
                own = [renamed.get(dim, dim) for dim in coord.dims]
                coords[name] = xarray.Variable(own, coord.values, coord.attrs)

        def dims_of(name: str) -> list[Any]:
            is_of_point = self[name].ndim == len(dims)
            return [*dims, *(() if is_of_point else self._inner), *LAST_AXIS.get(name, [])]

        variables = {name: (dims_of(name), array) for name, array in self.items()}
        return xarray.Dataset(variables, inner | coords, attrs)

    def _dims(self, labels: Labels) -> list[Any]:
        """An axis that no DataArray names takes the name of the one parameter that lies along it."""
        points, dims = self._points, []
        arrays = {name: value for name, value in points.values.items() if np.ndim(value)}
        for axis in range(len(points.shape) - len(labels.dims)):
            along = [name for name, value in arrays.items() if value.shape[axis] != 1]
            is_own = len(along) == 1 and arrays[along[0]].size == points.shape[axis]
            dims.append(
                along[0] if is_own else "point" if len(points.shape) == 1 else f"dim_{axis}"
            )
        return [*dims, *labels.dims]
