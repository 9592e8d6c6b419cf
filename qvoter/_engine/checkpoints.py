"""The folder beside a store, with one file for each batch: its record so far."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple
from zipfile import BadZipFile

import numpy as np

from qvoter import _checks
from qvoter._engine import packed
from qvoter._engine.batch import Batch, Record
from qvoter._files import replacing


class Checkpoints(NamedTuple):
    """Files are named by a hash of their batch, so another sweep's can never be picked up.

    A batch that has to start again is saved in a second file, until it has overtaken the first.
    """

    folder: Path

    def has(self, batch: Batch) -> bool:
        return self._paths(batch)[0].exists()

    def save(self, batch: Batch, record: Record) -> None:
        first, second = self._paths(batch)
        behind = False
        if first.exists():
            with _opened(first) as saved:
                behind = saved["updates"] > record.updates
        arrays: dict[str, Any] = {look.name: each for look, each in record.seen.items()}
        arrays |= {"updates": record.updates, "states": record.states, "counts": record.counts[0]}
        with replacing(second if behind else first, self.folder / "draft") as file:
            np.savez(file, **arrays)
        if not behind:
            second.unlink(missing_ok=True)

    def load(self, batch: Batch) -> Record:
        """The longest record that has all the looks that fall within it. It may be empty."""
        n, S = batch.voters.n, batch.voters.S
        for path in filter(Path.exists, self._paths(batch)):
            with _opened(path) as saved:
                updates, states, counts = int(saved["updates"]), saved["states"], saved["counts"]
                shapes = (n, packed.planes(S)), np.uint64, (updates // n + 1, len(batch.p), S)
                # The kernels trust these shapes and sums.
                if (states.shape, states.dtype, counts.shape) != shapes:
                    raise ValueError("wrong shapes")
                if counts.min() < 0 or (counts @ np.ones(S, np.int64) != n).any():
                    raise ValueError("wrong counts")
                looks = [look for look in batch.looks if look.t * n <= updates]
                if all(look.name in saved for look in looks):
                    return Record(updates, states, [counts], {x: saved[x.name] for x in looks})
        if self.has(batch):
            _checks.warn(
                f"The checkpoints in {self.folder} have passed steps at which this sweep counts "
                "edges or groups, and did not count them there. Those runs start again from step 0."
            )
        return Record()

    def _paths(self, batch: Batch) -> tuple[Path, Path]:
        return self.folder / f"{batch.identity}.npz", self.folder / f"{batch.identity}.again.npz"


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    try:
        with path.open("rb") as file, np.lib.npyio.NpzFile(file) as saved:
            yield saved
    except (BadZipFile, EOFError, KeyError, ValueError) as error:
        raise ValueError(
            f"the checkpoint {path} is damaged. Delete it to run its batch again"
        ) from error
