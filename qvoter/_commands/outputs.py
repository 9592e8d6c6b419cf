"""The files of a sweep. None is replaced unasked, and none is left half written."""

import argparse
import os
import tempfile
from io import BytesIO
from pathlib import Path

import xarray as xr

from qvoter._commands import messages, words
from qvoter._engine.store import Store
from qvoter._files import replacing

_PICTURES = (".png", ".pdf", ".svg")
_SEPARATORS = {".csv": ",", ".tsv": "\t", ".txt": ",", ".dat": ",", ".out": ",", "": ","}
# As pandas takes them. With no time in its header, the same table gives the same file.
_PACKERS = {".gz": {"method": "gzip", "mtime": 0}, ".bz2": "bz2", ".xz": "xz"}


def check(options: argparse.Namespace) -> None:
    if options.plot and options.plot.suffix.lower() not in _PICTURES:
        raise ValueError(f"--plot must end in {', '.join(_PICTURES)}, not {options.plot.name!r}")
    if options.out and not (options.out.suffix.lower() == ".nc" or _separator(options.out)):
        allowed = "end in .csv or .tsv, perhaps with .gz, .bz2 or .xz after it, or in .nc"
        raise ValueError(f"--out must {allowed}, not {options.out.name!r}")
    if options.store == Path("-"):
        raise ValueError("--store must be a file, not standard output")
    taken = {"the graph": words.path(options.graph)}
    for flag in ("--store", "--out", "--plot"):
        if (path := getattr(options, flag[2:])) is None:
            continue
        what = f"{flag} {str(path)!r}"
        for other, its in taken.items():
            both = path.exists() and os.path.exists(its)
            if path.samefile(its) if both else os.path.realpath(path) == os.path.realpath(its):
                raise ValueError(f"{what} is the same file as {other}")
        taken[flag] = path
        if not path.parent.is_dir():
            raise ValueError(f"{what} is in a folder that does not exist")
        if path.exists() and not path.is_file():
            raise ValueError(f"{what} must be a file, not a folder or a device")
        if path.exists() and flag == "--store":
            Store(path).read()  # refuses a file that is no store
            continue
        if path.exists() and not options.force:
            raise ValueError(f"{what} exists: choose another name, or add --force to replace it")
        try:
            tempfile.TemporaryFile(dir=Path(os.path.realpath(path)).parent).close()
        except OSError as error:
            raise ValueError(f"{what} cannot be written: {error.strerror}") from None


def _separator(path: Path) -> str | None:
    """That of a table with this name, if it can be one. A number, as in "p0.25", is no ending."""
    ending = Path(path.stem if path.suffix.lower() in _PACKERS else path.name).suffix.lower()
    return _SEPARATORS.get(ending if ending[1:2].isalpha() or ending == ".7z" else "")


def encoded(result: xr.Dataset, path: Path) -> bytes:
    """The result in the format that the path's ending names."""
    image, ending = BytesIO(), path.suffix.lower()
    if ending == ".nc":
        result.to_netcdf(image, engine="h5netcdf")
    else:
        runs = result[["c_max", "c_max_error", "c_min", "c_min_error", "drifting"]].to_dataframe()
        form = {"sep": _separator(path), "compression": _PACKERS.get(ending)}
        runs.to_csv(image, float_format="%.12g", lineterminator="\n", **form)
    return image.getvalue()


def write(path: Path, data: bytes, force: bool) -> None:
    path = Path(os.path.realpath(path))
    if path.exists() and not force:  # it appeared during the run: keep both
        stem, dot, endings = path.name.partition(".")
        path = path.with_name(f"{stem}-{os.getpid()}{dot}{endings}")
        messages.say(f"notice: the name was taken meanwhile, so this result is in {str(path)!r}")
    with replacing(path, path.with_name(f".qvoter-{os.getpid()}.draft")) as file:
        file.write(data)
