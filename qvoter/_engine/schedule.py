"""Drive jobs to their end, slice by slice, on threads or on any executor.

Only this process touches the store. Workers get a job and its position and return a later one,
so a lost worker costs one slice, and the result does not depend on where the slices were cut.
"""

import signal
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import dataclass, field
from itertools import groupby, islice
from typing import Any

import numpy as np

from qvoter._engine import packed
from qvoter._engine.batch import Batch, Position, Record, advance
from qvoter._engine.checkpoints import Checkpoints
from qvoter._engine.progress import progress
from qvoter._machine import available_memory, cores
from qvoter.graphs._graph import Graph, Recipe
from qvoter.model import Model
from qvoter.population import count_types
from qvoter.rule import Rule

CHECKPOINT_SECONDS = 30.0
THREAD_SECONDS = 0.3  # a slice on a thread: short, since Ctrl-C waits for it
REMOTE_SECONDS = (1.0, 40.0)  # a slice elsewhere: the shortest and the longest
REMOTE_BYTES_PER_SECOND = 5e6  # sent for each second of work: a twentieth of a gigabit link


def drive(
    jobs: Iterator,
    at_once: int,
    executor: Executor | None,
    call: Callable[[Any, int], tuple],
    take: Callable[[Any, Any], Any],
    rescue: Callable[[Any, Future], None] = lambda job, future: None,
) -> None:
    """Work on `at_once` jobs at a time. The next is asked for only when there is room for it.

    `call(job, others)` gives the function and the arguments of a job's next slice, while so many
    others are running. `take(job, result)` takes that slice in, and returns what is left of the
    job, or None. On Ctrl-C, `rescue` gets each job that is under way.
    """
    running: dict[Future, Any] = {}
    with nullcontext(executor) if executor else ThreadPoolExecutor(at_once) as pool:
        try:
            while True:
                for job in islice(jobs, at_once - len(running)):
                    running[pool.submit(*call(job, len(running)))] = job
                if not running:
                    return
                # The timeout lets Ctrl-C through on Windows, where it cannot break a wait.
                for future in wait(running, timeout=0.5, return_when=FIRST_COMPLETED).done:
                    with _uninterrupted():
                        if rest := take(running.pop(future), future.result()):
                            running[pool.submit(*call(rest, len(running)))] = rest
        except KeyboardInterrupt:
            with _uninterrupted():
                for future, job in running.items():
                    rescue(job, future)
            raise
        finally:
            for future in running:
                future.cancel()


def is_local(executor: Executor | None) -> bool:
    """Whether its workers share this process's memory."""
    return executor is None or isinstance(executor, ThreadPoolExecutor)


def batch_bytes(batch: Batch, steps: int) -> int:
    """The memory that a batch needs at its peak, when it is laid out or summed up."""
    S, looks = batch.model.S, batch.looks
    cells = len(looks.groups) * len(batch.voters.members) * S
    cells += len(looks.edges) * (count_types(batch.model) * S) ** 2
    a_run = steps * (12 * S + 32) + 40 * cells
    return batch.voters.n * (8 * packed.planes(S) + 18) + len(batch.p) * a_run


def site_bytes(graph: Graph, model: Model | Rule) -> int:
    """The memory that a graph takes, with the tables that were written for it."""
    tables = set(model.rule.tables) if model.rule.whole else set()
    return graph.indices.nbytes + 20 * graph.n + sum(2 * table.chances.nbytes for table in tables)


@dataclass
class _Job:
    """Batches that go forward together, each in a lane."""

    batches: list[Batch]
    graph: Graph | Recipe
    position: Position = field(default_factory=Position)
    records: list[Record] = field(default_factory=list)
    saved_at: float = field(default_factory=time.monotonic)

    def extend(self, position: Position, record: Record) -> int:
        """Take in a finished slice, and return its number of updates."""
        made = position.updates - self.position.updates
        self.position = position
        self.records.append(record)
        return made * len(self.batches)

    def by_batch(self) -> Iterator[tuple[Batch, np.ndarray, Record]]:
        """Each batch, with its states and its record so far."""
        assert self.position.states is not None
        counts = np.concatenate([record.counts for record in self.records])
        seen = {name: look for record in self.records for name, look in record.seen.items()}
        for lane, batch in enumerate(self.batches):
            runs = slice(lane * packed.WORD, (lane + 1) * packed.WORD)
            looks = {name: seen[name][runs] for name in batch.looks.names if name in seen}
            yield batch, self.position.states[:, :, lane], Record(counts[:, runs], looks)


def run(
    repeat: Callable[[int], tuple[Graph, list[Batch]]],
    repeats: int,
    steps: int,
    finish: Callable[[Batch, Record], None],
    executor: Executor | None,
    checkpoints: Checkpoints | None,
    own_graphs: bool,
) -> None:
    """Call `finish` with each batch and its record, in any order.

    `repeat` gives the graph and the batches of each repeat. It is asked only when there is room
    for them, since with `own_graphs` all of them together may not fit in memory.
    """
    graph, batches = repeat(0)
    goal, total = steps * graph.n, repeats * len(batches)
    local, size = is_local(executor), batch_bytes(batches[0], steps)
    if own_graphs:
        size += site_bytes(graph, batches[0].model)
    room = max(1, available_memory() // (2 * size))
    # An executor's owner has counted its cores, so a slice there starts no threads.
    threads = cores() if executor is None else 1
    lanes = min(packed.LANES, room, -(-total // threads))
    at_once = min(room // lanes, threads if executor is None else total)
    seconds = THREAD_SECONDS if local else _remote_seconds(batches[0], lanes, graph, own_graphs)
    waiting = total

    def kind(batch: Batch) -> tuple[tuple, int]:
        """Batches of one repeat that agree in this can share their draws."""
        return batch.shared, checkpoints.updates(batch) if checkpoints else 0

    def jobs() -> Iterator[_Job]:
        nonlocal waiting
        for graph, batches in map(repeat, range(repeats)):
            for (_, saved), alike in groupby(batches, kind):
                group = list(alike)
                for i in range(0, len(group), lanes):
                    job = _Job(group[i : i + lanes], graph if local else graph.recipe or graph)
                    waiting -= len(job.batches)
                    if checkpoints and saved:
                        job.extend(*checkpoints.load(job.batches))
                        report(min(saved, goal) * len(job.batches))
                    if unfinished(job):
                        yield job

    def call(job: _Job, others: int) -> tuple:
        share = max(1, threads // (1 + others + -(-waiting // lanes)))
        return advance, job.batches, job.graph, job.position, steps, seconds, share, not local

    def take(job: _Job, result: tuple[Position, Record]) -> _Job | None:
        report(job.extend(*result))
        if time.monotonic() - job.saved_at >= CHECKPOINT_SECONDS or job.position.updates == goal:
            save(job)
        return unfinished(job)

    def unfinished(job: _Job) -> _Job | None:
        """The job, or None once it is at its goal and has been handed to `finish`."""
        if job.position.updates < goal:
            return job
        for batch, _, record in job.by_batch():
            finish(batch, Record(record.counts[: steps + 1], record.seen))
        return None

    def save(job: _Job) -> None:
        if checkpoints:
            for batch, states, record in job.by_batch():
                checkpoints.save(batch, job.position.updates, states, record)
        job.saved_at = time.monotonic()

    def rescue(job: _Job, future: Future) -> None:
        if checkpoints and local and not future.cancel():  # a thread changes its states in place
            job.extend(*future.result())
        if job.records:
            with suppress(OSError):  # if it cannot be written, the last checkpoint stands
                save(job)

    with progress(goal * total) as report:
        drive(jobs(), at_once, executor, call, take, rescue)


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Keep Ctrl-C waiting until the end of the block, so that no work is lost half saved."""
    handler, caught = signal.getsignal(signal.SIGINT), []
    if threading.current_thread() is not threading.main_thread() or not callable(handler):
        yield
        return
    signal.signal(signal.SIGINT, lambda *arguments: caught.append(arguments))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
    if caught:
        handler(*caught[0])


def _remote_seconds(batch: Batch, lanes: int, graph: Graph, own_graphs: bool) -> float:
    """A slice long enough that sending it costs little, and short enough to lose."""
    sent = 8 * lanes * packed.planes(batch.model.S) * graph.n
    if graph.recipe is None or own_graphs:  # a worker cannot keep them all, and builds them again
        sent += graph.indices.nbytes
    return float(np.clip(sent / REMOTE_BYTES_PER_SECOND, *REMOTE_SECONDS))
