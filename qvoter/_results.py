"""The names and shapes that simulation and theory share, so that a check is a subtraction."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from qvoter._version import __version__
from qvoter.model import Model
from qvoter.population import TYPES
from qvoter.rule import Rule


def attributes(model: Model | Rule, **parameters: Any) -> dict[str, Any]:
    """What every result carries: the model, the call's parameters and the package's version."""
    return {**model.attributes, **parameters, "qvoter_version": __version__}


def share_axes(model: Model | Rule) -> dict[str, dict[str, Any]]:
    """The dimensions of the shares of states, of classes and of edges, with their labels."""
    c = {"state": np.arange(model.S)}
    c_class = {"type": TYPES} | c if model.quenched else c
    neighbour = {f"neighbour_{name}": labels for name, labels in c_class.items()}
    return {"c": c, "c_class": c_class, "e": c_class | neighbour}


def labelled(model: Model | Rule, dimension: str, found: dict, attrs: dict) -> xr.Dataset:
    """Arrays that run along one dimension. `c`, `c_class` and `e` get their `share_axes` too."""
    variables: dict[str, Any] = {}
    for name, values in found.items():
        if axes := share_axes(model).get(name, {}):
            values = values.reshape(-1, *map(len, axes.values()))
        variables |= axes | {name: ([dimension, *axes], values)}
    return xr.Dataset(variables, attrs=attrs)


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
