"""The file of a stored sweep: NetCDF-4, with attributes that define the run.

It is written twice, each time whole: with no results when the sweep begins, which claims the path
for these parameters, and with them when it ends. book/reference/stores.md gives the format.
"""

import errno
import io
import json
import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from filelock import BaseFileLock, FileLock, SoftFileLock, Timeout
from xarray.backends import H5NetCDFStore

from qvoter import _checks
from qvoter._files import replacing
from qvoter.model import Model
from qvoter.rule import Rule

FORMAT = "qvoter sweep"
VERSION = 4  # which is written. All earlier ones are read
_DEFINING = ("S", "rule", "q", "disorder", "nonconformity", "repetition", "seed", "repeats")
# Attributes that only some sweeps have, by the argument that sets them.
_WHO = {
    "groups": "groups_fingerprint",
    "fixed": "fixed_fingerprint",
    "ranking": "ranking_fingerprint",
    "starts": "starts_fingerprint",
    "graph": "graphs",
}

_DIFFERENCES = {
    "family_fingerprint": "the family has another rule at some value",
    "graphs_fingerprint": "graph gives a later repeat another graph there than here",
    "rules_fingerprint": "the rule's table for a later repeat's graph is not the same",
    "one_population": "starts is left out on one side only, and some voters can never move",
}


def format_attributes(model: Model | Rule) -> dict[str, Any]:
    """The format, and a rule's tables as JSON."""
    named = {"format": FORMAT, "format_version": VERSION}
    if isinstance(model, Model):
        return named
    tables = {
        # A table of whole neighbourhoods can have a million rows.
        name: {"q": "all", "degrees": table.degrees, "hash": table.digest}
        if behaviour.whole
        else {
            "q": behaviour.q,
            "repetition": behaviour.repetition,
            "panels": table.panels.tolist(),
            "chances": table.chances.tolist(),
        }
        for name, behaviour, table in zip(
            ("conformity", "nonconformity"), model.behaviours, model.tables, strict=True
        )
    }
    return named | {"rule_tables": json.dumps(tables)}


class Store:
    """A path, and the folder of checkpoints beside it."""

    def __init__(self, path: Any) -> None:
        if not isinstance(path, str | os.PathLike) or not os.fspath(path):
            raise ValueError(f"store must be the path of a file, not {path!r}")
        self.path = Path(path).expanduser().resolve()
        if self.path.is_dir():
            raise ValueError(f"store must be the path of a file, but {self.path} is a folder")
        self.folder = self.path.with_name(self.path.name + ".checkpoint")

    def read(self) -> xr.Dataset | None:
        """What the file holds, or None if there is no file."""
        if not self.path.exists():
            return None
        untouched = "It was left untouched: move it away, or choose another store"
        with self.path.open("rb") as file:
            try:
                with xr.open_dataset(file, engine="h5netcdf", phony_dims="sort") as opened:
                    ours = opened.attrs.get("format") == FORMAT
                    stored = opened.load() if ours else None
            except Exception as error:  # a damaged file makes HDF5 raise errors of every kind
                raise ValueError(
                    f"store {self.path} is truncated, damaged or not a stored sweep. {untouched}"
                ) from error
        if stored is None:
            raise ValueError(f"store {self.path} is not a stored qvoter sweep. {untouched}")
        if (version := stored.attrs.get("format_version")) not in range(1, VERSION + 1):
            raise ValueError(
                f"store {self.path} has format version {version}: upgrade qvoter to open it"
            )
        stored.attrs = {name: np.asarray(value).item() for name, value in stored.attrs.items()}
        return stored.drop_encoding()

    def write(self, result: xr.Dataset) -> None:
        # HDF5 writes to memory, since it does not survive a full disk gracefully.
        image = io.BytesIO()
        packed = {"zlib": True, "shuffle": True, "fletcher32": True}
        # Beside a Dask client, `to_netcdf` would ask the cluster for a lock on this buffer.
        with H5NetCDFStore.open(image, mode="w", lock=threading.Lock()) as netcdf:
            result.dump_to_store(netcdf, encoding=dict.fromkeys(result, packed))
        with replacing(self.path, self.folder / "draft") as file:
            file.write(image.getbuffer())

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Be the only writer."""
        self.folder.mkdir(parents=True, exist_ok=True)
        try:
            lock = self._acquired()
        except OSError as error:
            raise OSError(
                f"could not lock the folder {self.folder}: {error.strerror or error}. Put the "
                "store on a file system that has locks, such as a local disk"
            ) from error
        try:
            yield
        finally:
            lock.release()

    def _acquired(self) -> BaseFileLock:
        """The system's lock, which it frees if the process dies, or without flock a marker file."""
        lock: BaseFileLock = FileLock(self.folder / "lock", fallback_to_soft=False)
        try:
            lock.acquire(blocking=False)
        except Timeout:
            _checks.warn(f"Waiting for another process that is running {self.path}.")
            lock.acquire()
        except OSError as error:
            if error.errno != errno.ENOSYS:
                raise
            lock = SoftFileLock(self.folder / "running")
            try:
                lock.acquire(timeout=1)  # a marker can outlive its process, so no long wait
            except Timeout:
                raise OSError("if no other process is running it, delete 'running' there") from None
        return lock

    def check(self, stored: xr.Dataset, wanted: xr.Dataset) -> None:
        """Refuse a request that is neither the stored sweep nor a longer run of it."""
        old, new = stored.attrs, wanted.attrs
        self.check_names(stored, new, ["parameter"])
        pairs: dict[str, tuple] = {name: (old.get(name), new.get(name)) for name in _DEFINING}
        if old["graph_fingerprint"] != new["graph_fingerprint"]:
            pairs["graph"] = (_graph_name(old), _graph_name(new))
        for axis in (new.get("parameter", "p"), "p", "start"):
            pairs["starts" if axis == "start" else axis] = tuple(
                each[axis].values.tolist() if axis in each.dims else [] for each in (stored, wanted)
            )
        if new["steps"] < old["steps"]:
            pairs["steps"] = (old["steps"], new["steps"])
        elif new["steps"] == old["steps"]:
            pairs["average"] = (old["average"], new["average"])
        if "group" in stored.coords and "group" in wanted.coords:
            pairs["groups"] = tuple([*map(str, each.indexes["group"])] for each in (stored, wanted))
        differences = [_difference(name, *two) for name, two in pairs.items() if two[0] != two[1]]
        for argument, name in _WHO.items():
            if (name in old) != (name in new):
                where = "there and not here" if name in old else "here and not there"
                form = {"graph": "as a function ", "starts": "by node or group "}.get(argument, "")
                differences.append(f"{argument} is given {form}{where}")
            elif old.get(name) != new.get(name):
                differences.append(f"{argument} gives some voters other values there than here")
        if not differences:
            return self.check_names(stored, new, ["family_fingerprint"])
        advice = "Choose another store"
        alike = "graph" in pairs and (old["n"], old["k"]) == (new["n"], new["k"])
        if alike and "given by its edges" in (old["graph"], new["graph"]):
            advice = (
                "The order of the nodes is part of a graph, since it decides who gets which "
                "random numbers. If these are the same edges, give the nodes in the order that "
                "they had, as with graphs.from_edges(edges, nodes=...). Or choose another store"
            )
        raise ValueError(
            f"store {self.path} holds a different sweep: {'; '.join(differences)}. {advice}"
        )

    def check_names(self, stored: xr.Dataset, wanted: dict, names: list[str]) -> None:
        """Refuse a request that differs in one of these attributes."""
        for name in names:
            if (old := stored.attrs.get(name)) != (new := wanted.get(name)):
                difference = _DIFFERENCES.get(name) or _difference(name, old, new)
                raise ValueError(
                    f"store {self.path} holds a different sweep: {difference}. Choose another store"
                )


def _graph_name(attributes: dict[Any, Any]) -> str:
    size = f"n={attributes['n']}, k={attributes['k']:g}"
    return f"{attributes['graph']} [{size}, edges hashed {attributes['graph_fingerprint'][:8]}]"


def _difference(name: str, old: Any, new: Any) -> str:
    if isinstance(old, list):
        if len(old) != len(new):
            return f"{name} has {len(old)} values there and {len(new)} here"
        i = next(i for i in range(len(old)) if old[i] != new[i])
        name, old, new = f"{name}[{i}]", old[i], new[i]
    return f"{name} is {old!r} there and {new!r} here"
