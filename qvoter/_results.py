"""The names and shapes that simulation and theory share, so that a check is a subtraction."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from qvoter._version import __version__
from qvoter.model import Model
from qvoter.population import class_axes
from qvoter.rule import Rule


def attributes(model: Model | Rule, **parameters: Any) -> dict[str, Any]:
    """What every result carries: the model, the call's parameters and the package's version."""
    return {**model.attributes, **parameters, "qvoter_version": __version__}


def time_course(
    model: Model | Rule,
    c: np.ndarray,
    c_class: np.ndarray | None = None,
    e: np.ndarray | None = None,
    **parameters: Any,
) -> xr.Dataset:
    """Label `c` (t, state), `c_class` (t, class) and `e` (t, class, class), at t = 0, 1, 2, ..."""
    axes, neighbour = class_axes(model), class_axes(model, "neighbour_")
    t = {"t": np.arange(len(c))}
    variables: dict[str, Any] = {}
    for name, values, labels in [
        ("c", c, {"state": axes["state"]}),
        ("c_class", c_class, axes),
        ("e", e, axes | neighbour),
    ]:
        if values is not None:
            shape = [len(axis) for axis in (t | labels).values()]
            variables |= t | labels | {name: (["t", *labels], values.reshape(shape))}
    return xr.Dataset(variables, attrs=attributes(model, **parameters))


def label_coordinate(name: str, labels: np.ndarray) -> xr.Variable:
    """Labels of nodes or groups. Those that NetCDF cannot hold, such as tuples, save as text."""
    kind = pd.api.types.infer_dtype(labels, skipna=False)
    plain = labels.dtype != object or kind in ("string", "floating")
    plain = plain or (kind == "integer" and abs(labels).max() < 2**63)
    return xr.Variable(name, labels, encoding={} if plain else {"dtype": np.dtypes.StringDType()})


class Grid(pd.Index):
    """The index of p. It takes 0.3 for the 0.30000000000000004 of `np.linspace`, and the reverse.

    So `.sel(p=0.3)` finds that run, and a subtraction does not drop it. The values stay as given.
    """

    @classmethod
    def of(cls, values: Any, name: Any = "p") -> "Grid":
        return cls._simple_new(np.array(values, float), name=name)

    def snapped(self, values: Any) -> Any:
        """The values, with each that misses one of the grid's by rounding alone replaced by it."""
        given, own = np.asarray(values), np.sort(self.to_numpy())
        if given.dtype != float or own.dtype != float or not len(own):
            return values
        nearest = own[np.searchsorted((own[1:] + own[:-1]) / 2, given)]
        # A falling `arange` ends near 0, where no relative tolerance helps.
        near_zero = np.where((given == 0) | (nearest == 0), 1e-15 * abs(own).max(), 0)
        near = np.isclose(given, nearest, rtol=1e-13, atol=near_zero) & ~np.isin(given, own)
        result = np.where(near, nearest, given)
        return pd.Index(result, name=values.name) if isinstance(values, pd.Index) else result[()]

    def get_loc(self, key: Any) -> Any:
        return super().get_loc(self.snapped(key))

    def get_indexer(self, target: Any, *arguments: Any, **options: Any) -> Any:
        return super().get_indexer(self.snapped(target), *arguments, **options)

    def equals(self, other: Any) -> bool:
        return super().equals(self.snapped(other))

    def intersection(self, other: Any, sort: Any = False) -> pd.Index:
        return super().intersection(self.snapped(other), sort)

    def union(self, other: Any, sort: Any = None) -> pd.Index:
        return super().union(self.snapped(other), sort)

    def append(self, other: Any) -> pd.Index:
        joined = super().append(other)
        return Grid.of(joined, joined.name) if joined.dtype == float else joined

    def __reduce__(self) -> tuple:
        return Grid.of, (self.to_numpy(), self.name)
