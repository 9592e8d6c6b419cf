"""The files of a sweep. None is replaced unasked, and none is left half written."""

import argparse
import os
import tempfile
from io import BytesIO
from pathlib import Path

import xarray as xr

from qvoter._commands import say
from qvoter._engine.store import Store
from qvoter._files import replacing

# As pandas takes them. With no time in its header, the same table gives the same file.
_PACKERS = {".gz": {"method": "gzip", "mtime": 0}, ".bz2": "bz2", ".xz": "xz"}
_SEPARATORS = {".csv": ",", ".tsv": "\t", ".txt": ",", ".dat": ",", ".out": ",", "": ","}


def check(options: argparse.Namespace) -> None:
    out, plot = None if options.out == "-" else options.out, options.plot
    if plot and not plot.lower().endswith((".png", ".pdf", ".svg")):
        raise ValueError(f"--plot must end in .png, .pdf or .svg, not {plot!r}")
    if out and not (out.lower().endswith(".nc") or _separator(Path(out.lower()))):
        allowed = "end in .csv or .tsv, perhaps with .gz, .bz2 or .xz after it, or in .nc"
        raise ValueError(f"--out must {allowed}, not {out!r}")
    taken = {"the graph": options.graph}
    for flag, name in [("--store", options.store), ("--out", out), ("--plot", plot)]:
        if name is None:
            continue
        what, path = f"{flag} {name!r}", Path(os.path.realpath(name))
        for other, its in taken.items():
            both = path.exists() and os.path.exists(its)
            if path.samefile(its) if both else str(path) == os.path.realpath(its):
                raise ValueError(f"{what} is the same file as {other}")
        taken[flag] = name
        if name == "-" or (path.exists() and not path.is_file()):
            raise ValueError(f"{what} must be a file, not standard output, a folder or a device")
        if path.exists() and flag == "--store":
            Store(path).read()  # refuses a file that is no store
            continue
        if path.exists() and not options.force:
            raise ValueError(f"{what} exists: choose another name, or add --force to replace it")
        try:
            tempfile.TemporaryFile(dir=path.parent).close()
        except OSError as error:
            raise ValueError(f"{what} cannot be written in its folder: {error.strerror}") from None


def _separator(path: Path) -> str | None:
    """That of a table with this name, if it can be one. A number, as in "p0.25", is no ending."""
    ending = Path(path.stem).suffix if path.suffix in _PACKERS else path.suffix
    return _SEPARATORS.get(ending if ending[1:2].isalpha() or ending == ".7z" else "")


def encoded(result: xr.Dataset, name: str) -> bytes:
    """The result in the format that the name's ending asks for."""
    image, path = BytesIO(), Path(name.lower())
    if path.suffix == ".nc":
        result.to_netcdf(image, engine="h5netcdf")
    else:
        runs = result[["c_max", "c_max_error", "c_min", "c_min_error", "drifting"]].to_dataframe()
        form = {"sep": _separator(path), "compression": _PACKERS.get(path.suffix)}
        runs.to_csv(image, float_format="%.12g", lineterminator="\n", **form)
    return image.getvalue()


def write(name: str, data: bytes, force: bool) -> None:
    path = Path(os.path.realpath(name))
    if path.exists() and not force:  # it appeared during the run: keep both
        stem, dot, endings = path.name.partition(".")
        path = path.with_name(f"{stem}-{os.getpid()}{dot}{endings}")
        say(f"notice: the name was taken meanwhile, so this result is in {str(path)!r}")
    with replacing(path, path.with_name(f".qvoter-{os.getpid()}.draft")) as file:
        file.write(data)
