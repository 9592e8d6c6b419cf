"""The file of a stored sweep: NetCDF-4, with attributes that define the run.

It is written twice, each time whole: with no results when the sweep begins, which claims the path
for these parameters, and with them when it ends. book/reference/stores.md gives the format.
"""

import errno
import io
import json
import os
import threading
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from filelock import AcquireReturnProxy, FileLock, SoftFileLock, Timeout
from xarray.backends import H5NetCDFStore

from qvoter import _checks
from qvoter._files import replacing
from qvoter.model import Model
from qvoter.rule import Rule

FORMAT = "qvoter sweep"
VERSION = 4  # which is written. All earlier ones are read
_DEFINING = ("parameter", "S", "rule", "q", "disorder", "nonconformity", "repetition", "seed")
# The attributes that define a sweep too but say nothing to a user, and what a difference means.
_MEANINGS = {
    "graphs": "graph is a function on one side only",
    "graphs_fingerprint": "some repeat has another graph",
    "rules_fingerprint": "the rule has another table on some repeat's graph",
    "family_fingerprint": "the family has another rule at some value",
    "groups_fingerprint": "groups is not the same",
    "fixed_fingerprint": "fixed is not the same",
    "ranking_fingerprint": "ranking is not the same",
    "starts_fingerprint": "a start by node or by group is not the same. Formats 1 to 3 rounded "
    "each group's shares alone, and if they missed the total, that start is no longer made",
    "one_population": "some voters can never move, and only one side has the default starts of "
    "one population. For those of formats 1 to 3, pass starts=('ordered', 'disordered')",
}


def format_attributes(model: Model | Rule) -> dict[str, Any]:
    """The format, and a rule's tables as JSON."""
    named = {"format": FORMAT, "format_version": VERSION}
    if isinstance(model, Model):
        return named
    tables, names = {}, ("conformity", "nonconformity")
    for name, behaviour, table in zip(names, model.behaviours, model.tables, strict=True):
        if behaviour.whole:  # its table can have a million rows
            tables[name] = {"q": behaviour.q, "degrees": table.degrees, "hash": table.digest}
        else:
            rows = {"panels": table.panels.tolist(), "chances": table.chances.tolist()}
            tables[name] = {"q": behaviour.q, "repetition": behaviour.repetition, **rows}
    return named | {"rule_tables": json.dumps(tables)}


class Store:
    """A path, and the folder of checkpoints beside it."""

    def __init__(self, path: Any) -> None:
        if not isinstance(path, str | os.PathLike) or Path(path).expanduser().is_dir():
            raise ValueError(f"store must be the path of a file, and not a folder: {path!r}")
        self.path = Path(path).expanduser().resolve()
        self.folder = self.path.with_name(self.path.name + ".checkpoint")

    def read(self) -> xr.Dataset:
        """What the file holds, which is nothing if there is no file."""
        if not self.path.exists():
            return xr.Dataset()
        with self.path.open("rb") as file:
            try:
                with xr.open_dataset(file, engine="h5netcdf", phony_dims="sort") as stored:
                    if stored.attrs["format"] != FORMAT:
                        raise ValueError("another format")
                    stored.load()
            except Exception as error:  # a damaged file makes HDF5 raise errors of every kind
                raise ValueError(
                    f"store {self.path} is truncated, damaged or not a stored sweep. It was left "
                    "untouched: move it away, or choose another store"
                ) from error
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

    def locked(self) -> AcquireReturnProxy:
        """Be the only writer, by the system's lock, which it frees if the process dies."""
        self.folder.mkdir(parents=True, exist_ok=True)
        lock = FileLock(self.folder / "lock", fallback_to_soft=False)
        try:
            return lock.acquire(blocking=False)
        except Timeout:
            _checks.warn(f"Waiting for another process that is running {self.path}.")
            return lock.acquire()
        except OSError as error:
            cause = error.strerror or error
            if error.errno == errno.ENOSYS:  # without flock a marker file serves
                cause = "if no other process is running it, delete 'running' there"
                with suppress(Timeout):  # a marker can outlive its process, so no long wait
                    return SoftFileLock(self.folder / "running").acquire(timeout=1)
            raise OSError(
                f"could not lock the folder {self.folder}: {cause}. Put the store on a file system "
                "that has locks, such as a local disk"
            ) from error

    def check(self, stored: xr.Dataset, wanted: xr.Dataset) -> None:
        """Refuse a request that is neither the stored sweep nor a longer run of it."""
        old, new = _definition(stored), _definition(wanted)
        if new["steps"] > old["steps"]:
            del old["steps"], old["average"]
        differing = [name for name in old if old[name] != new.get(name)]
        found = [_MEANINGS.get(x) or _difference(x, old[x], new.get(x)) for x in differing]
        if stored.attrs["graph_fingerprint"] != wanted.attrs["graph_fingerprint"]:
            graphs = ("{graph} [n={n}, k={k:g}]".format_map(x.attrs) for x in (stored, wanted))
            found.append(
                f"{_difference('graph', *graphs)}, with other edges or another order of the "
                "nodes, which graphs.from_edges(edges, nodes=...) can set"
            )
        if found:
            raise self.refusal("; ".join(found))

    def refusal(self, difference: str) -> ValueError:
        return ValueError(
            f"store {self.path} holds a different sweep: {difference}. Choose another store, or "
            "open this one as it is with xarray.load_dataset"
        )


def _definition(sweep: xr.Dataset) -> dict[str, Any]:
    named = {x: sweep.attrs.get(x) for x in (*_DEFINING, "repeats", "steps", "average", *_MEANINGS)}
    axes = {"p": "p", "starts": "start", f"the family's {named['parameter']}": named["parameter"]}
    named |= {name: list(sweep.indexes.get(axis, [])) for name, axis in axes.items()}
    return named | {"groups": [str(label) for label in sweep.indexes.get("group", [])]}


def _difference(name: str, old: Any, new: Any) -> str:
    if isinstance(old, list) and isinstance(new, list):
        if len(old) != len(new):
            return f"{name} has {len(old)} values there and {len(new)} here"
        i = next(i for i in range(len(old)) if old[i] != new[i])
        name, old, new = f"{name}[{i}]", old[i], new[i]
    return f"{name} is {old!r} there and {new!r} here"
