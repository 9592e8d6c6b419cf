"""Graphs built straight into compressed sparse rows. A seed fixes one on every machine."""

import re
from ast import literal_eval
from typing import Any

import numpy as np

from qvoter import _checks
from qvoter._jit import inline, interruptible, kernel, prefetch
from qvoter._streams import BITS, below, mix, scale, shuffle, stream, threshold, word
from qvoter.graphs._graph import CompleteGraph, Graph, Recipe, check_size, from_ends

MAX_NODES = 2**31 - 1


def random(n: int, k: int, *, beta: float = 1.0, seed: int | None = None) -> Graph:
    """The paper's random graph: a rewired ring, after Watts and Strogatz. It is not Erdős–Rényi.

    Each node of a ring is joined to the k/2 nodes that follow it. The far end of each edge then
    moves, with probability beta, to a uniformly chosen node that is not yet a neighbour.
    Even at beta=1 a node keeps the near ends of its k/2 edges, so degrees spread less than in
    `erdos_renyi`: their variance is k/2, not k.

    Parameters
    ----------
    n
        Number of nodes.
    k
        Mean degree: even, and below n. No node has fewer than k/2 neighbours.
    beta
        Probability that an edge is rewired: 0 gives the ring, with its high clustering.
    seed
        Fixes the graph. None draws a seed, which the graph's `repr` shows.
    """
    n, k, seed = _checked(n, k, seed, even=True)
    beta = _checks.probability("beta", beta)
    nodes = np.arange(n, dtype=np.uint32)
    heads = nodes + nodes[1 : k // 2 + 1, None]
    heads %= n
    _rewire_ring(heads, np.zeros(n * k * 3 // 4, np.int64), threshold(beta), stream(seed, "random"))
    return from_ends(n, nodes, heads, recipe=f"random({n=}, {k=}, {beta=}, {seed=})")


def erdos_renyi(n: int, k: float, seed: int | None = None) -> Graph:
    """An Erdős–Rényi graph of n nodes: n*k/2 edges, rounded, with every choice equally likely.

    The mean degree k is any number above 0, and at most n - 1. `seed` is as in `random`.
    In a large one the degrees follow a Poisson law, so a share exp(-k) of the nodes is isolated.
    """
    n, k, seed = _checks.integer("n", n, 2, MAX_NODES), _checks.real("k", k, 0), _checks.seed(seed)
    if k > n - 1:
        raise ValueError(f"k must be at most n - 1 = {n - 1}, not {k:g}")
    edges, pairs = round(n * k / 2), n * (n - 1) // 2
    check_size(n, edges, bytes_per_edge=40)
    # The last free pairs are hard to hit, so a dense graph draws the pairs that it leaves out.
    drawn, kept, lap = np.empty((min(edges, pairs - edges), 2), np.uint32), 0, 0
    seen = np.zeros(min(4 * len(drawn), n * n // 64 + 1), np.int64)
    while kept < len(drawn):
        kept += _draw_pairs(drawn[kept:], seen, n, stream(seed, "erdos_renyi", lap := lap + 1))
    del seen
    if len(drawn) < edges:
        absent = np.tri(n, dtype=bool)
        absent[drawn[:, 0], drawn[:, 1]] = True
        drawn = np.argwhere(~absent).astype(np.uint32)
    k = k if k % 1 else int(k)
    return from_ends(n, drawn[:, 0], drawn[:, 1], recipe=f"erdos_renyi({n=}, {k=}, {seed=})")


def lattice(side: int, dimensions: int = 2) -> Graph:
    """A periodic lattice of side**dimensions nodes, each with 2*dimensions neighbours.

    Each axis has `side` nodes, at least 3. One dimension gives a ring, and two the square lattice.
    Nodes are numbered row by row, so `states.reshape(side, side)` is a picture of a square one.
    """
    side = _checks.integer("side", side, 3, MAX_NODES)
    dimensions = _checks.integer("dimensions", dimensions, 1, 19)  # 3**20 nodes are too many
    n = side**dimensions
    check_size(n, n * dimensions, bytes_per_edge=16)
    nodes = np.arange(n, dtype=np.uint32).reshape((side,) * dimensions)
    heads = np.stack([np.roll(nodes, 1, axis) for axis in range(dimensions)])
    return from_ends(n, nodes, heads, recipe=f"lattice({side=}, {dimensions=})")


def regular(n: int, k: int, *, seed: int | None = None) -> Graph:
    """A random graph of n nodes, in which every node has k neighbours.

    k must be below n, and n*k even. `seed` is as in `random`.

    Edge ends are paired at random, and the few loops and repeats are switched with other edges.
    That is close to uniform over all such graphs when k is much smaller than n.
    """
    n, k, seed = _checked(n, k, seed, even=False)
    if n * k % 2:
        raise ValueError(f"n*k must be even for a regular graph, not {n}*{k}")
    # Switching needs room, so a dense graph is made as the complement of a sparse one.
    sparse = min(k, n - 1 - k)
    kind: Any = np.uint16 if n <= 2**16 else np.uint32  # so that more stay in the cache
    ends = np.arange(n, dtype=kind).repeat(sparse)
    shuffle(ends, stream(seed, "regular", "pairing"))
    rows = np.empty((n, sparse), kind)
    _pair_and_switch(ends[::-1], rows, stream(seed, "regular", "switching"))
    (indices := rows.astype(np.uint32, copy=False)).sort(axis=1)
    if sparse < k:
        absent = ~np.eye(n, dtype=bool)
        absent[np.arange(n)[:, None], rows] = False
        indices = np.broadcast_to(np.arange(n, dtype=np.uint32), (n, n))[absent]
    indptr = np.arange(n + 1, dtype=np.uint32) * np.uint32(k)
    return Graph(_rows=(indptr, indices.ravel()), _recipe=f"regular({n=}, {k=}, {seed=})")


def barabasi_albert(n: int, k: int, *, seed: int | None = None) -> Graph:
    """A scale-free graph of n nodes, grown by preferential attachment.

    The mean degree k must be even, and below n. `seed` is as in `random`.

    It starts as a complete graph of k + 1 nodes, which makes the mean degree exactly k. Each
    further node joins k/2 distinct earlier ones, chosen in proportion to their degree.
    """
    n, k, seed = _checked(n, k, seed, even=True)
    _attach(ends := np.empty(n * k, np.uint32), n, k, stream(seed, "barabasi_albert"))
    return from_ends(n, ends[::2], ends[1::2], recipe=f"barabasi_albert({n=}, {k=}, {seed=})")


def complete(n: int) -> Graph:
    """The graph of n nodes in which everyone is everyone's neighbour. It stores no edges."""
    return CompleteGraph(_checks.integer("n", n, 2, MAX_NODES))


def rebuild(recipe: Recipe) -> Graph:
    """The graph that a recipe describes."""
    arguments = {name: literal_eval(value) for name, value in re.findall(r"(\w+)=([^,)]+)", recipe)}
    return globals()[recipe.partition("(")[0]](**arguments)


def _checked(n: int, k: int, seed: int | None, even: bool) -> tuple[int, int, int]:
    least = 2 if even else 1
    n = _checks.integer("n", n, least + 1, MAX_NODES)
    k = _checks.integer("k", k, least, n - 1)
    if even and k % 2:
        raise ValueError(f"k must be even, since each node brings k/2 edges, not {k}")
    check_size(n, n * k // 2, bytes_per_edge=16)
    return n, k, _checks.seed(seed)


@inline
def _locate(table: np.ndarray, u: int, v: int, n: int) -> tuple[int, Any, bool]:
    """An edge's number, where to look for it, and whether the table has a bit for each pair."""
    edge, dense = min(u, v) * n + max(u, v), n * n < 64 * len(table)
    return edge, edge // 64 if dense else np.int64(scale(mix(np.uint64(edge)), len(table))), dense


@inline
def _add_edge(table: np.ndarray, edge: int, slot: int, dense: bool) -> bool:
    """Put an edge into the table, unless it is there."""
    if dense:
        before, table[slot] = table[slot], table[slot] | 1 << edge % 64
        return table[slot] != before
    while table[slot] != 0 and table[slot] != edge:
        slot -= 1  # below 0, the search goes on from the table's end
    new, table[slot] = table[slot] == 0, edge
    return new


@interruptible
@kernel
def _rewire_ring(heads: np.ndarray, moved: np.ndarray, beta: np.uint64, key: np.uint64) -> None:
    """Move heads[j, v], the far end of node v's edge j. `moved` is a table of the rewired edges."""
    half, n = heads.shape
    degree = np.full(n, 2 * half, np.int32)
    draw = 0
    for j in range(half):
        for v in range(n):
            draw += 1
            if word(key, draw) >> np.uint64(64 - BITS) >= beta or degree[v] == n - 1:
                continue
            soon = np.int64(below(key, draw + 17, n))  # what v + 8 will draw, if all goes well
            prefetch(moved, _locate(moved, v + 8, soon, n)[1])
            while True:
                draw += 1
                w = np.int64(below(key, draw, n))
                ahead = w - v if w > v else w - v + n
                back, front, gap = (v, w, ahead) if ahead <= half else (w, v, n - ahead)
                on_ring = gap == 0 or (gap <= half and heads[gap - 1, back] == front)
                if not on_ring and _add_edge(moved, *_locate(moved, v, w, n)):
                    break
            degree[heads[j, v]] -= 1
            degree[w] += 1
            heads[j, v] = w


@interruptible
@kernel
def _draw_pairs(pairs: np.ndarray, seen: np.ndarray, n: int, key: np.uint64) -> int:
    """Draw as many uniform pairs u < v as there are rows. Keep and count those that are new."""
    for i in range(len(pairs)):
        u, v = np.int64(below(key, 2 * i, n)), np.int64(below(key, 2 * i + 1, n - 1))
        pairs[i, 0], pairs[i, 1] = (u, v + 1) if u <= v else (v, u)
    kept = 0
    for i in range(len(pairs)):
        soon = min(i + 32, len(pairs) - 1)
        prefetch(seen, _locate(seen, pairs[soon, 0], pairs[soon, 1], n)[1])
        pairs[kept, 0], pairs[kept, 1] = pairs[i, 0], pairs[i, 1]
        kept += _add_edge(seen, *_locate(seen, pairs[i, 0], pairs[i, 1], n))
    return kept


@inline
def _place(row: np.ndarray, w: int) -> int:
    """Where w first stands in the row, or the row's length. With no early exit, it vectorises."""
    kind = row.dtype.type
    first = end = kind(len(row))
    for i in range(len(row)):
        first = min(first, kind(i) if row[i] == kind(w) else end)
    return first


@interruptible
@kernel
def _pair_and_switch(ends: np.ndarray, rows: np.ndarray, key: np.uint64) -> None:
    """Pair up the ends. Trade each loop or repeat u-v, and a random edge x-y, for u-x and v-y."""
    n, k = rows.shape
    filled, half = np.zeros(n, np.uint32), len(ends) // 2
    for i in range(half):
        for a, b in (ends[i], ends[half + i]), (ends[half + i], ends[i]):
            rows[a, filled[a]] = b
            filled[a] += 1
    draw, simple = 0, False
    while not simple:
        simple = True
        seen_from = np.full(n, -1, np.int32)
        for u in range(n):
            seen_from[u] = u
            for j in range(k):
                v = np.int64(rows[u, j])
                if seen_from[v] == u:
                    simple = False
                    # A tiny graph may have no clean switch. The last try then stirs it anyway.
                    for _ in range(100):
                        draw += 1
                        prefetch(rows, below(key, draw + 4, n * k))
                        x, slot = divmod(np.int64(below(key, draw, n * k)), k)
                        y = np.int64(rows[x, slot])
                        if x != u and y != v and _place(rows[u], x) == _place(rows[v], y) == k:
                            break
                    if min(u, v) != min(x, y) or max(u, v) != max(x, y):
                        rows[u, j] = x
                        for node, old, new in (v, u, y), (x, y, u), (y, x, v):
                            rows[node, _place(rows[node], old)] = new
                seen_from[rows[u, j]] = u


@interruptible
@kernel
def _attach(ends: np.ndarray, n: int, k: int, key: np.uint64) -> None:
    """Fill in both ends of each edge. A uniform one of the old ends is a node chosen by degree."""
    filled = draw = 0
    chosen_by = np.zeros(n, np.uint32)
    for v in range(n):
        old = filled
        while filled < old + (2 * v if v <= k else k):
            w = np.uint32((filled - old) // 2)
            if v > k:
                draw += 1
                prefetch(ends, below(key, draw + 48, old))
                w = ends[below(key, draw, old)]
            if chosen_by[w] != v:
                ends[filled], ends[filled + 1], chosen_by[w] = v, w, v
                filled += 2
