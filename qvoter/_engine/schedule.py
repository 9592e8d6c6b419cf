"""Drive jobs to their end, slice by slice, on threads or on any executor.

Only this process touches the store. Workers are told where runs stand and return what is new,
so a lost worker costs one slice, and the result does not depend on where the slices were cut.
"""

import signal
import threading
import time
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import replace
from itertools import groupby, islice
from typing import Any

import numpy as np

from qvoter._engine import packed
from qvoter._engine.batch import Batch, Record, advance
from qvoter._engine.checkpoints import Checkpoints
from qvoter._engine.progress import progress
from qvoter._machine import available_memory, cores
from qvoter.graphs._graph import Graph
from qvoter.population import count_types
from qvoter.rule import Rule

CHECKPOINT_SECONDS = 30.0
THREAD_SECONDS = 0.3  # a slice on a thread: short, since Ctrl-C waits for it
REMOTE_SECONDS = (1.0, 40.0)  # a slice elsewhere: the shortest and the longest
REMOTE_BYTES_PER_SECOND = 5e6  # sent for each second of work: a twentieth of a gigabit link

# A job yields the function and the arguments of each slice, and is sent that slice's result.
Job = Generator[tuple, Any, None]


def drive(jobs: Iterator[Job], at_once: int, executor: Executor | None) -> None:
    """Work on `at_once` jobs at a time. The next is asked for only when there is room for it.

    Ctrl-C is raised within each job that is under way, so that it can save its work.
    """
    running: dict[Future, Job] = {}

    def resume(job: Job, result: Any) -> None:
        with suppress(StopIteration):
            running[pool.submit(*job.send(result))] = job

    with nullcontext(executor) if executor else ThreadPoolExecutor(at_once) as pool:
        try:
            while True:
                while len(running) < at_once and (job := next(jobs, None)):
                    resume(job, None)
                if not running:
                    return
                # The timeout lets Ctrl-C through on Windows, where it cannot break a wait.
                for future in wait(running, timeout=0.5, return_when=FIRST_COMPLETED).done:
                    with _uninterrupted():
                        resume(running.pop(future), future.result())
        except KeyboardInterrupt:
            with _uninterrupted():
                for future, job in running.items():
                    # If a checkpoint cannot be written, the last one stands.
                    with suppress(StopIteration, KeyboardInterrupt, OSError):
                        if is_local(executor) and not future.cancel():
                            job.send(future.result())  # a thread changes its states in place
                        job.throw(KeyboardInterrupt)
            raise
        finally:
            for future in running:
                future.cancel()


def is_local(executor: Executor | None) -> bool:
    """Whether its workers share this process's memory."""
    return executor is None or isinstance(executor, ThreadPoolExecutor)


def batch_bytes(batch: Batch, steps: int) -> int:
    """The memory that a batch needs at its peak, when it is laid out or summed up."""
    S = batch.voters.S
    pairs, groups = (count_types(batch.models[0].rule) * S) ** 2, len(batch.voters.groups) * S
    cells = sum(pairs if look.edges else groups for look in batch.looks)
    a_run = steps * (12 * S + 32) + 40 * cells
    return batch.voters.n * (8 * packed.planes(S) + 18) + len(batch.p) * a_run


def site_bytes(graph: Graph, rule: Rule) -> int:
    """The memory that a graph takes, with the tables that were written for it."""
    tables = set(rule.tables) if rule.whole else set()
    return graph.indices.nbytes + 20 * graph.n + sum(2 * table.chances.nbytes for table in tables)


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
        size += site_bytes(graph, batches[0].models[0].rule)
    room = max(1, available_memory() // (2 * size))
    # An executor's owner has counted its cores, so a slice there starts no threads.
    threads = cores() if executor is None else 1
    lanes = min(packed.LANES, room, -(-total // threads))
    at_once = min(room // lanes, threads if executor is None else total)
    sent = 8 * lanes * packed.planes(batches[0].voters.S) * graph.n
    if not graph.recipe or own_graphs:  # a worker cannot keep them all, and builds them again
        sent += graph.indices.nbytes
    # Long enough that sending a slice costs little, and short enough to lose.
    seconds = THREAD_SECONDS if local else np.clip(sent / REMOTE_BYTES_PER_SECOND, *REMOTE_SECONDS)
    left = total

    def jobs() -> Iterator[Job]:
        """Batches of one repeat share their draws if they have the same models and updates."""
        for graph, batches in map(repeat, range(repeats)):
            saved = ((x, checkpoints.load(x) if checkpoints else Record()) for x in batches)
            for _, alike in groupby(saved, lambda pair: (pair[0].shared, pair[1].updates)):
                while together := dict(islice(alike, lanes)):
                    yield job(list(together), graph, Record.joined(list(together.values())))

    def job(batches: list[Batch], graph: Graph, record: Record) -> Job:
        nonlocal left
        report(min(record.updates, goal) * len(batches))
        sent_graph = graph if local else graph.recipe or graph
        saved_at = time.monotonic()
        while record.updates < goal:
            since = Record(record.updates, record.states)  # without what a worker has no use for
            share = max(1, threads * len(batches) // left)
            try:
                new = yield advance, batches, sent_graph, since, steps, seconds, share, not local
            except KeyboardInterrupt:
                save(batches, record)
                raise
            report((new.updates - record.updates) * len(batches))
            record = replace(new, counts=record.counts + new.counts, seen=record.seen | new.seen)
            if time.monotonic() - saved_at >= CHECKPOINT_SECONDS or record.updates == goal:
                save(batches, record)
                saved_at = time.monotonic()
        for batch, lane in zip(batches, record.lanes(), strict=True):
            finish(batch, lane)
        left -= len(batches)

    def save(batches: list[Batch], record: Record) -> None:
        if checkpoints and record.updates:
            for batch, lane in zip(batches, record.lanes(), strict=True):
                checkpoints.save(batch, lane)

    with progress(goal * total) as report:
        drive(jobs(), at_once, executor)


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
