import errno
import os
import shutil
import signal
from collections import defaultdict
from dataclasses import replace
from pathlib import Path
from unittest.mock import patch

import h5py
import networkx as nx
import numpy as np
import pytest
import xarray as xr

import qvoter as qv
from qvoter import _files
from qvoter._engine import schedule
from qvoter._engine.checkpoints import Checkpoints
from qvoter.population import Population

CALL = {
    "model": qv.Model(3, 2, "quenched"),
    "graph": qv.graphs.random(200, k=8, seed=1),
    "p": [0.1, 0.3],
    "steps": 100,
    "seed": 5,
}


def sweep(**changes):
    return qv.sweep(**CALL | changes)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "new folder" / "sweep.nc"


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    sweep(store=(folder := tmp_path_factory.mktemp("finished")) / "sweep.nc")
    return folder


@pytest.fixture
def stored(path, finished):
    """Put a finished store of CALL at the path, with its checkpoints."""
    shutil.copytree(finished, path.parent)


def test_xarray_alone_opens_a_store(path):
    result = sweep(store=path)
    xr.testing.assert_identical(result, sweep())
    xr.testing.assert_identical(result, xr.load_dataset(path))
    assert (result.format_version, result.graph) == (4, "random(n=200, k=8, beta=1.0, seed=1)")


def test_a_finished_store_is_returned_without_work(path, monkeypatch):
    first = sweep(store=path, seed=None)
    shutil.rmtree(f"{path}.checkpoint")
    monkeypatch.delattr(schedule, "run")
    xr.testing.assert_identical(sweep(store=str(path), seed=None), first)
    assert list(path.parent.iterdir()) == [path]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"model": qv.Model(3, 2)}, "disorder is 'quenched' there and 'annealed' here"),
        ({"model": qv.Model(4, 3, "quenched")}, "S is 3 there and 4 here; q is 2 there and 3"),
        ({"model": qv.Model(3, 2, "quenched", "independence")}, "nonconformity is"),
        ({"graph": qv.graphs.random(200, k=8, seed=2)}, "graph is .*seed=1.* there and .*seed=2"),
        ({"graph": nx.cycle_graph(200), "steps": 200}, "graph is"),
        ({"p": [0.1, 0.3000001]}, r"p\[1\] is 0.3 there and 0.3000001 here"),
        ({"p": [0.1]}, "p has 2 values there and 1 here"),
        ({"starts": ["ordered", (0.5, 0.5, 0)]}, r"starts\[1\] is 'disordered' there"),
        ({"steps": 99}, "steps is 100 there and 99 here"),
        ({"average": 50}, "average is 25 there and 50 here"),
        ({"repeats": 2}, "repeats is 1 there and 2 here"),
        ({"seed": 6}, "seed is 5 there and 6 here"),
        ({"fixed": {0: 1}}, "fixed is not the same"),
        ({"groups": [0, 1] * 100}, "groups is not the same"),
        ({"graph": lambda seed: CALL["graph"]}, "graph is a function on one side only"),
    ],
)
@pytest.mark.usefixtures("stored")
def test_a_different_request_is_refused_by_name(path, changes, message):
    before = path.read_bytes()
    with pytest.raises(ValueError, match=message):
        sweep(store=path, **changes)
    assert path.read_bytes() == before


def test_more_steps_extend_a_run_from_its_checkpoint(path, monkeypatch):
    sweep(store=path, repeats=2)
    expected = sweep(steps=700, repeats=2)
    monkeypatch.delattr(schedule.Batch, "first_states")
    xr.testing.assert_identical(sweep(store=path, steps=700, repeats=2), expected)
    xr.testing.assert_identical(xr.load_dataset(path), expected)


def test_without_its_checkpoint_a_run_is_kept_and_not_extended(path):
    result = sweep(store=path)
    shutil.rmtree(f"{path}.checkpoint")
    with pytest.raises(ValueError, match="more steps or measures without its checkpoints"):
        sweep(store=path, steps=200)
    xr.testing.assert_identical(sweep(store=path), result)


@pytest.mark.parametrize("changes", [{"seed": 6}, {"p": [0.1, 0.2]}, {"steps": 50}])
@pytest.mark.usefixtures("stored")
def test_checkpoints_left_by_a_deleted_store_do_not_mislead(path, changes):
    path.unlink()
    xr.testing.assert_identical(sweep(store=path, **changes), sweep(**changes))


def flip_a_data_byte(path):
    with h5py.File(path) as file:
        offset = file["c"].id.get_chunk_info(0).byte_offset + 20
    content = bytearray(path.read_bytes())
    content[offset] ^= 1
    path.write_bytes(content)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda path: path.write_bytes(path.read_bytes()[:-100]), "truncated"),
        (lambda path: path.write_bytes(b""), "truncated"),
        (flip_a_data_byte, "damaged"),
        (lambda path: path.write_text("my notes"), "not a stored sweep"),
        (lambda path: xr.Dataset({"x": 1}).to_netcdf(path), "not a stored"),
        (lambda path: sweep().drop_attrs().to_netcdf(path), "not a stored"),
        (lambda path: sweep().assign_attrs(format_version=5).to_netcdf(path), "version 5"),
    ],
)
@pytest.mark.usefixtures("stored")
def test_a_truncated_or_foreign_file_is_left_untouched(path, spoil, message):
    spoil(path)
    before = path.read_bytes()
    with pytest.raises(ValueError, match=message):
        sweep(store=path)
    assert path.read_bytes() == before


@pytest.mark.usefixtures("stored")
def test_a_damaged_checkpoint_is_named_and_the_advice_works(path):
    (checkpoint,) = path.parent.glob("*.checkpoint/*.npz")
    checkpoint.write_bytes(checkpoint.read_bytes()[:1000])
    with pytest.raises(ValueError, match=f"{checkpoint.name} is damaged. Delete it"):
        sweep(store=path, steps=200)
    checkpoint.unlink()
    xr.testing.assert_identical(sweep(store=path), sweep())


def test_a_store_of_format_1_opens_and_extends(tmp_path):
    """The sample was written by the first release. Never write it again."""
    shutil.copytree(Path(__file__).parent / "stores", tmp_path, dirs_exist_ok=True)
    for steps in (100, 150):
        stored = sweep(store=tmp_path / "format-1.nc", steps=steps)
        fresh = sweep(steps=steps)
        assert np.array_equal(stored.c, fresh.c)
        xr.testing.assert_allclose(stored, fresh)


def test_a_replace_that_a_reader_blocks_is_tried_again_and_then_explained(path, monkeypatch):
    first, replace, refusals = sweep(store=path), os.replace, [None] * 7

    def blocked(draft, target):
        if target == path and refusals:
            raise PermissionError(13, "Access is denied", refusals.pop())
        return replace(draft, target)

    monkeypatch.setattr(os, "replace", blocked)
    monkeypatch.setattr(_files, "PAUSES", (0,) * 5)
    with pytest.raises(PermissionError, match="If a program has it open, close it"):
        sweep(store=path, steps=200)
    xr.testing.assert_identical(xr.load_dataset(path), first)
    xr.testing.assert_identical(sweep(store=path, steps=200), sweep(steps=200))
    assert not refusals


def test_batches_that_were_saved_at_different_updates_resume_rightly(path, monkeypatch):
    monkeypatch.setattr(schedule, "cores", lambda: 1)
    p = np.linspace(0, 1, 50)  # two batches, side by side
    sweep(store=path, p=p, steps=10)
    behind = next(path.parent.glob("*.checkpoint/*.npz"))
    early = behind.read_bytes()
    sweep(store=path, p=p, steps=20)
    behind.write_bytes(early)
    xr.testing.assert_identical(sweep(store=path, p=p, steps=30), sweep(p=p, steps=30))


def lopsided_rule():
    def follow(own, panel):
        return {s: n / 4 for s, n in enumerate(panel) if n > 1}

    def sink(own, panel):
        return {0: 0.3, 2: 0.1 * panel[own]}

    return qv.Rule(3, qv.Behaviour(follow, 3), qv.Behaviour(sink, 2, repetition=True), "quenched")


@pytest.mark.parametrize(
    ("name", "model"),
    [("format-2.nc", lopsided_rule()), ("format-2-repetition.nc", qv.Model(3, 2, repetition=True))],
)
def test_a_store_of_format_2_opens_and_extends(tmp_path, name, model):
    """The samples also fix the bits of a rule's seed. Never write them again."""
    shutil.copytree(Path(__file__).parent / "stores", tmp_path, dirs_exist_ok=True)
    assert xr.load_dataset(tmp_path / name).steps == 100
    for steps in (100, 150):
        stored = sweep(model=model, store=tmp_path / name, steps=steps)
        xr.testing.assert_allclose(stored, sweep(model=model, steps=steps))


def everything():
    def majority(own, panel):
        return {1 - own: 0.875 if panel[1 - own] > panel[own] else 0.125}

    return {
        "model": qv.Rule(2, qv.Behaviour(majority, "all"), qv.Behaviour(lambda *_: {0: 0.5}, 0)),
        "graph": lambda seed: qv.graphs.barabasi_albert(100, k=4, seed=seed),
        "starts": [{"a": [1, 0], "b": [0.25, 0.75]}, defaultdict(int, {9: 1})],
        "groups": ["a", "b"] * 50,
        "fixed": {0: 1},
        "measure": ["moments", "histogram", "edges"],
        "repeats": 2,
        "steps": 20,
    }


def test_a_store_of_format_3_opens_and_extends(tmp_path, monkeypatch):
    """The sample also fixes the bits of starts and of graphs' seeds. Never write it again."""
    shutil.copytree(Path(__file__).parent / "stores", tmp_path, dirs_exist_ok=True)
    assert xr.load_dataset(tmp_path / "format-3.nc").format_version == 3
    call = everything() | {"order": [[1, -1], [-1, 1]]}  # which names the order that it has
    fresh = {steps: sweep(**call | {"steps": steps}) for steps in (20, 40)}
    monkeypatch.delattr(schedule.Batch, "first_states")
    for steps, expected in fresh.items():
        stored = sweep(**call | {"steps": steps}, store=tmp_path / "format-3.nc")
        xr.testing.assert_allclose(stored, expected)


def test_an_old_stores_moments_of_unlike_states_come_only_with_their_order(tmp_path):
    shutil.copytree(Path(__file__).parent / "stores", tmp_path, dirs_exist_ok=True)
    call = everything() | {"store": (path := tmp_path / "format-3.nc")}
    old = xr.load_dataset(path)
    with pytest.raises(ValueError, match=r"not alike.* order="):
        sweep(**call)
    with pytest.raises(ValueError, match=r"it has order=\[\[1.0, -1.0\], \[-1.0, 1.0\]\]"):
        sweep(**call, order=[0, 1])
    whole = sweep(**call, order=[[1, -1], [-1, 1]])
    for name in old:
        assert np.array_equal(whole[name.replace("_error", "_time_error")], old[name], True)
    assert "m" not in sweep(**call | {"measure": None, "steps": 40})
    assert xr.load_dataset(path).attrs["order"] == whole.attrs["order"]


def stored_as_released(groups, path):
    """Each group of three is rounded to two and one. Returns the call and its result."""

    def as_released(self, value, graph):
        return replace(start(self, value, graph), counts=((2, 1, 0),) * groups, evened=0)

    call = {"graph": nx.cycle_graph(3 * groups), "groups": np.arange(3 * groups) // 3, "steps": 2}
    call["starts"], start = dict.fromkeys(range(groups), (0.5, 0.5, 0)), Population.start
    with patch.object(Population, "start", as_released):
        old = sweep(**call, store=path)
    assert np.allclose(old.c.sel(t=0, state=0), 2 / 3)
    return call, old


def test_an_old_store_of_a_biased_start_by_group_is_refused_and_its_checkpoints_too(path):
    call, _ = stored_as_released(20, path)
    with pytest.raises(ValueError, match=r"rounded each group's shares alone.*xarray.load_dataset"):
        sweep(**call, store=path)
    path.unlink()
    assert (sweep(**call, store=path).c.sel(t=0, state=0) == 0.5).all()


def test_an_old_store_whose_start_by_group_missed_by_less_than_the_noise_opens(path):
    call, old = stored_as_released(4, path)
    xr.testing.assert_equal(sweep(**call, store=path), old)


def newest():
    def sis(rate):
        def respond(own, panel):
            return {0: 1.0} if own else {1: rate * panel[1]}

        return qv.Rule(
            2, qv.Behaviour(respond, "all"), qv.Behaviour(lambda *_: {}, 0), "quenched", rates=True
        )

    return {
        "model": qv.Family(sis, rate=[0.5, 2.0]),
        "graph": lambda seed: qv.graphs.barabasi_albert(100, k=4, seed=seed),
        "p": 0.25,
        "ranking": np.arange(100) // 10,
        "order": [0, 1],
        "repeats": 2,
        "steps": 20,
    }


def test_a_store_of_format_4_opens_and_extends(tmp_path, monkeypatch):
    """The sample also fixes the bits of families, rates and rankings. Never write it again."""
    shutil.copytree(Path(__file__).parent / "stores", tmp_path, dirs_exist_ok=True)
    path = tmp_path / "format-4.nc"
    assert xr.load_dataset(path).one_population
    fresh = {steps: sweep(**newest() | {"steps": steps}) for steps in (20, 40)}
    monkeypatch.delattr(schedule.Batch, "first_states")
    for steps, expected in fresh.items():
        xr.testing.assert_allclose(sweep(**newest() | {"steps": steps}, store=path), expected)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"fixed": {0: 0}}, "fixed is not the same"),
        ({"fixed": None}, "fixed is not the same"),
        ({"groups": ["b", "a"] * 50}, "groups is not the same"),
        ({"starts": [{"a": [1, 0], "b": [0, 1]}, defaultdict(int, {9: 1})]}, "a start by"),
        ({"starts": [{"a": [1, 0], "b": [0.25, 0.75]}, defaultdict(int, {8: 1})]}, "a start by"),
        ({"graph": lambda seed: qv.graphs.barabasi_albert(100, k=4, seed=seed + 1)}, "graph is"),
    ],
)
def test_another_population_is_refused_by_name(tmp_path, changes, message):
    shutil.copy(Path(__file__).parent / "stores/format-3.nc", tmp_path)
    with pytest.raises(ValueError, match=message):
        sweep(**everything() | changes, order=[[1, -1], [-1, 1]], store=tmp_path / "format-3.nc")


@pytest.mark.parametrize(
    ("name", "call"),
    [("1", {"measure": "moments"}), ("2", {"model": lopsided_rule(), "order": [0, 1, 2]})],
)
def test_a_released_store_gives_moments_from_its_checkpoints(tmp_path, monkeypatch, name, call):
    shutil.copytree(Path(__file__).parent / "stores", tmp_path, dirs_exist_ok=True)
    path = tmp_path / f"format-{name}.nc"
    before, fresh = xr.load_dataset(path), sweep(**call)
    monkeypatch.delattr(schedule, "advance")
    xr.testing.assert_allclose(sweep(**call, store=path), fresh)
    after = xr.load_dataset(path)
    for name in before:
        assert after[name.replace("_error", "_time_error")].equals(before[name])


@pytest.mark.usefixtures("stored")
def test_order_is_part_of_a_store_once_it_holds_what_depends_on_it(path):
    signed = sweep(store=path, order=[1, -1, 0])
    with pytest.raises(ValueError, match=r"it has order=\[\[1.0, -1.0, 0.0\]\], and not"):
        sweep(store=path, measure="histogram")
    assert "m" not in sweep(store=path, steps=200)
    longer = sweep(store=path, steps=200, order=[1, -1, 0])
    xr.testing.assert_identical(longer, sweep(steps=200, order=[1, -1, 0]))
    assert not longer.m.equals(signed.m)


@pytest.mark.parametrize("released", [False, True])
def test_a_change_in_a_later_repeats_graph_or_table_is_refused(path, released):
    def call(hubs_go_to=0, second=nx.star_graph(9), **more):  # noqa: B008
        def respond(own, panel):
            return {hubs_go_to: 0.9, 1 - hubs_go_to: 0.1} if sum(panel) > 2 else {1 - own: 0.5}

        graphs = iter([nx.cycle_graph(10), second])
        rule = qv.Rule(2, qv.Behaviour(respond, "all"))
        return sweep(model=rule, graph=lambda _: next(graphs), repeats=2, store=path, **more)

    first = call()
    if released:  # which named the first graph alone
        old = xr.load_dataset(path).assign_attrs(format_version=3)
        del old.attrs["graphs_fingerprint"], old.attrs["rules_fingerprint"]
        old.to_netcdf(path)
    for changes in ({"hubs_go_to": 1}, {"second": nx.path_graph(10)}):
        for steps in (100, 200):
            with pytest.raises(ValueError, match=r"different sweep: .*repeat"):
                call(**changes, steps=steps)
    xr.testing.assert_identical(call(), first)


@pytest.mark.filterwarnings("ignore:.*neighbours")
def test_starts_of_two_populations_are_not_taken_for_the_default_ones(path):
    call = {"graph": nx.star_graph(20), "store": path}
    named = sweep(**call, starts=["ordered", "disordered"])
    named.assign_attrs(format_version=1).to_netcdf(path)  # whose default starts those were
    before = path.read_bytes()
    for steps in (100, 200):
        with pytest.raises(ValueError, match=r"pass starts=\('ordered', 'disordered'\)"):
            sweep(**call, steps=steps)
    xr.testing.assert_equal(sweep(**call, starts=("ordered", "disordered")), named)
    assert path.read_bytes() == before


@pytest.mark.filterwarnings("ignore:.*start again from step 0")
def test_a_run_that_starts_again_keeps_the_longer_checkpoint_and_resumes_its_own(path, monkeypatch):
    call, advance = {"measure": "edges", "store": path}, schedule.advance
    sweep(**call)

    def halfway(batches, graph, since, steps, *rest):
        if since.updates:
            raise RuntimeError("stopped")
        early = [replace(batch, looks=()) for batch in batches]  # none is due yet
        return advance(early, graph, since, 5, *rest)

    with monkeypatch.context() as patch:
        patch.setattr(schedule, "advance", halfway)
        patch.setattr(schedule, "CHECKPOINT_SECONDS", 0)
        with pytest.raises(RuntimeError, match="stopped"):
            sweep(**call, steps=110, average=100)
    assert sorted(saved_steps(path)) == [5, 100]
    with monkeypatch.context() as patch:
        patch.delattr(schedule, "advance")
        sweep(store=path, measure="moments")
    expected = sweep(measure="edges", steps=110, average=100)
    monkeypatch.delattr(schedule.Batch, "first_states")
    xr.testing.assert_identical(sweep(**call, steps=110, average=100), expected)
    assert saved_steps(path) == [110]


def saved_steps(path):
    files = path.parent.glob("*.checkpoint/*.npz")
    return [np.load(file)["updates"] // CALL["graph"].n for file in files]


def test_without_flock_a_store_works_or_names_its_folder(path, monkeypatch):
    fcntl = pytest.importorskip("fcntl")

    def failing(number):
        def flock(*_):
            raise OSError(number, errno.errorcode[number])

        return flock

    monkeypatch.setattr(fcntl, "flock", failing(errno.ENOLCK))
    with pytest.raises(OSError, match=r"could not lock the folder .*checkpoint: ENOLCK"):
        sweep(store=path)
    monkeypatch.setattr(fcntl, "flock", failing(errno.ENOSYS))
    marker = Path(f"{path}.checkpoint/running")
    marker.write_text("1\nanother-host\n")
    with pytest.raises(OSError, match=r"checkpoint: if no other process .* delete 'running'"):
        sweep(store=path)
    marker.unlink()
    xr.testing.assert_identical(sweep(store=path), sweep())


@pytest.mark.usefixtures("stored")
def test_a_new_attribute_of_a_model_does_not_orphan_its_checkpoints(path, monkeypatch):
    named = qv.Model.attributes.fget
    monkeypatch.setattr(qv.Model, "attributes", property(lambda self: {"new": 1} | named(self)))
    monkeypatch.delattr(schedule.Batch, "first_states")
    assert sweep(store=path, steps=101).steps == 101


def test_another_order_of_the_nodes_is_named_and_the_advice_works(path):
    edges = [(f"v{a}", f"v{b}") for a, b in nx.random_regular_graph(4, 30, seed=1).edges]
    first = sweep(graph=(graph := nx.Graph(edges)), store=path)
    with pytest.raises(ValueError, match=r"another order of the nodes, which graphs.from_edges"):
        sweep(graph=nx.Graph(edges[::-1]), store=path)
    again = qv.graphs.from_edges(edges[::-1], nodes=list(graph))
    xr.testing.assert_identical(sweep(graph=again, store=path), first)


@pytest.mark.parametrize("first_while_saving", [False, True])
def test_ctrl_c_never_loses_a_checkpoint_that_is_being_written(
    path, monkeypatch, first_while_saving
):
    save, wait, saved = Checkpoints.save, schedule.wait, []

    def impatient_save(self, batch, record):
        signal.raise_signal(signal.SIGINT)
        save(self, batch, record)
        saved.append(batch)

    def impatient_wait(running, **_):
        wait(running)
        signal.raise_signal(signal.SIGINT)

    with monkeypatch.context() as patch:
        patch.setattr(Checkpoints, "save", impatient_save)
        patch.setattr(schedule, "cores", lambda: 1)
        patch.setattr(schedule, "wait", wait if first_while_saving else impatient_wait)
        inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
        try:
            with pytest.raises(KeyboardInterrupt):
                sweep(store=path, p=np.linspace(0, 1, 40))
            assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
        finally:
            signal.signal(signal.SIGINT, inherited)
    assert len(set(saved)) == len(list(path.parent.glob("*.checkpoint/*.npz"))) == 2
