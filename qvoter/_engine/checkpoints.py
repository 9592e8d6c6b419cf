"""The folder beside a store, with one file for each batch: its position and its record so far."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np

from qvoter import _checks
from qvoter._engine import packed
from qvoter._engine.batch import Batch, Position, Record
from qvoter._files import replacing


class Checkpoints:
    """Files are named by a hash of their batch, so another sweep's can never be picked up.

    A batch that has to start again is saved in a second file, until it has overtaken the first.
    """

    def __init__(self, folder: Path) -> None:
        self.folder, self._warned = folder, False

    def has(self, batch: Batch) -> bool:
        return self._paths(batch)[0].exists()

    def updates(self, batch: Batch) -> int:
        """How many updates of this batch are saved, with all the looks that fall among them."""
        updates, _ = self._furthest(batch)
        if updates or not self.has(batch):
            return updates
        if not self._warned:
            self._warned = True
            _checks.warn(
                f"The checkpoints in {self.folder} have passed steps at which this sweep counts "
                "edges or groups, and did not count them there. Those runs start again from step 0."
            )
        return 0

    def save(self, batch: Batch, updates: int, states: np.ndarray, record: Record) -> None:
        arrays: dict[str, Any] = {"states": states, "counts": record.counts, **record.seen}
        first, second = self._paths(batch)
        behind = first.exists() and self._contents(first)[0] > updates
        with replacing(second if behind else first, self.folder / "draft") as file:
            np.savez(file, updates=updates, **arrays)
        if not behind:
            second.unlink(missing_ok=True)

    def load(self, batches: Sequence[Batch]) -> tuple[Position, Record]:
        """Batches that were saved at the same update, side by side."""
        updates, states, counts, seen = zip(*map(self._load, batches), strict=True)
        looks = {name: np.concatenate([each[name] for each in seen]) for name in seen[0]}
        position = Position(updates[0], packed.side_by_side(states))
        return position, Record(np.concatenate(counts, axis=1), looks)

    def _load(self, batch: Batch) -> tuple[int, np.ndarray, np.ndarray, dict[str, np.ndarray]]:
        n, S = batch.voters.n, batch.model.S
        with self._opened(self._furthest(batch)[1]) as saved:
            updates, states, counts = int(saved["updates"]), saved["states"], saved["counts"]
            shapes = (n, packed.planes(S)), np.uint64, (updates // n + 1, len(batch.p), S)
            # The kernels trust these shapes and sums.
            if (states.shape, states.dtype, counts.shape) != shapes:
                raise ValueError("wrong shapes")
            if counts.min() < 0 or (counts @ np.ones(S, np.int64) != n).any():
                raise ValueError("wrong counts")
            seen = {name: saved[name] for name in _looks_until(batch, updates)}
        return updates, states, counts, seen

    def _furthest(self, batch: Batch) -> tuple[int, Path]:
        """The file that the batch can go on from, and its updates, which are 0 if there is none."""
        for path in filter(Path.exists, self._paths(batch)):
            updates, names = self._contents(path)
            if names.issuperset(_looks_until(batch, updates)):
                return updates, path
        return 0, self.folder

    def _contents(self, path: Path) -> tuple[int, set[str]]:
        with self._opened(path) as saved:
            return int(saved["updates"]), set(saved.files)

    def _paths(self, batch: Batch) -> tuple[Path, Path]:
        return self.folder / f"{batch.identity}.npz", self.folder / f"{batch.identity}.again.npz"

    @contextmanager
    def _opened(self, path: Path) -> Iterator[Any]:
        try:
            with path.open("rb") as file, np.lib.npyio.NpzFile(file) as saved:
                yield saved
        except (BadZipFile, EOFError, KeyError, ValueError) as error:
            raise ValueError(
                f"the checkpoint {path} is damaged. Delete it to run its batch again"
            ) from error


def _looks_until(batch: Batch, updates: int) -> list[str]:
    return [name for name, t in batch.looks.names.items() if t * batch.voters.n <= updates]
