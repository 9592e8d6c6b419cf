"""The multistate q-voter model with anticonformity: simulation and pair approximation.

This is all of Lipiecki and Sznajd-Weron, Phys. Rev. E 112, 054316 (2025). Equations have
their numbers in arXiv:2509.07944. `python paper.py` draws Figs. 4a and 4b.

A voter holds one of S states, has k neighbours, and asks a panel of q of them. Annealed
voters rebel with the chance p at each update. Of quenched voters, a share p always rebel.
"""

from itertools import pairwise, permutations

import matplotlib.pyplot as plt
import networkx as nx
import numba
import numpy as np
from scipy.integrate import solve_ivp
from scipy.linalg import null_space
from scipy.optimize import brentq, minimize_scalar


def require(condition, message):
    if not condition:
        raise ValueError(message)


def check(p, S, q, k, quenched, steps=1):
    whole = all(isinstance(n, int | np.integer) for n in (S, q, steps))
    require(whole, "S, q and steps must be integers")
    require(S >= 2 and 1 <= q <= k and steps >= 1, "need S > 1, 0 < q <= k and steps > 0")
    require(0 <= p <= 1, "p must lie between 0 and 1")
    require(quenched in (True, False), "quenched must be True or False")


# %% The update
@numba.njit(nogil=True)
def update(times, state, nonconformist, indptr, indices,
           S, q, p, quenched, independent, rng, repetition=False):  # fmt: skip
    """Make `times` updates of `state`. The neighbours of v begin at indices[indptr[v]]."""
    panel = np.empty(q, np.int64)
    for _ in range(times):
        # 1. Pick a voter.
        v = int(rng.random() * len(state))
        degree = indptr[v + 1] - indptr[v]

        # 2. Pick q neighbours. The paper has no `repetition`: a repeat is drawn again.
        size = 0
        while size < q and degree >= (1 if repetition else q):
            panel[size] = indices[indptr[v] + int(rng.random() * degree)]
            if repetition or panel[size] not in panel[:size]:
                size += 1

        # 3. See whether they are unanimous.
        agreed = size == q
        for j in range(1, size):
            agreed &= state[panel[j]] == state[panel[0]]

        # 4. Respond. The paper's rebels are anticonformists, and not `independent`.
        rebels = nonconformist[v] if quenched else rng.random() < p
        if not rebels:
            if agreed:
                state[v] = state[panel[0]]
        elif independent:
            state[v] = int(rng.random() * S)
        elif agreed and state[v] == state[panel[0]]:
            state[v] = (state[v] + 1 + int(rng.random() * (S - 1))) % S


# %% A run
def first_shares(start, S):
    if isinstance(start, str):
        start = {"ordered": np.eye(S)[0], "disordered": np.ones(S) / S}.get(start, [])
    valid = np.shape(start) == (S,) and min(start) >= 0 and abs(sum(start) - 1) < 1e-9
    require(valid, "start must be 'ordered', 'disordered' or S shares that sum to 1")
    return np.array(start)


def simulate(G, p, S, q, quenched, steps, start="ordered", seed=None):
    """The shares c[t, state] on a networkx graph. A step is N updates."""
    check(p, S, q, np.inf, quenched, steps)
    require(type(G) is nx.Graph and len(G) > 0, "G must be a networkx.Graph with nodes")
    require(nx.number_of_selfloops(G) == 0, "G must have no self-loops")
    number = {node: v for v, node in enumerate(G)}
    indices = np.array([number[w] for node in G for w in G.neighbors(node)], np.int32)
    indptr = np.cumsum([0] + [degree for node, degree in G.degree])
    N, rng = len(G), np.random.default_rng(seed)
    state = rng.choice(S, N, p=first_shares(start, S))
    nonconformist = rng.random(N) < p
    c = [np.bincount(state, minlength=S) / N]
    for _ in range(steps):
        update(N, state, nonconformist, indptr, indices, S, q, p, quenched, False, rng)
        c.append(np.bincount(state, minlength=S) / N)
    return np.array(c)


# %% The flip rates
# A voter's class a is its state, plus S if it is a quenched rebel. The theory follows
# e[a, b], the share of directed edges that lead from class a to class b.
def neighbours(e):
    """theta[a, b], the share of class b around the voters of class a. Eqs. 10, 21."""
    c = e.sum(axis=1, keepdims=True)
    return e / np.where(c > 0, c, 1)  # an empty class has no neighbours


def unanimous(theta, S, q):
    """h[u], the chance that q neighbours are all in state u, for one row of theta."""
    Theta = theta.reshape(-1, S).sum(axis=0)  # a panel sees states, not classes. Eq. 22
    return Theta**q


def flip_rate(h, old, new, p):
    """Follow a panel in the new state, or flee one in the old. Eqs. 8, 9, 13, 28."""
    S = len(h)
    return (1 - p) * h[new] + p / (S - 1) * h[old]


# %% The equations for the edges
def marked(theta, S, q, k):
    """H[u, b], the chance of a panel all in state u, given a neighbour of class b."""
    in_state = np.arange(len(theta)) % S == np.arange(S)[:, None]
    off_panel = unanimous(theta, S, q)[:, None]
    on_panel = unanimous(theta, S, q - 1)[:, None] * in_state
    return (1 - q / k) * off_panel + q / k * on_panel


def moments(theta, S, q, k):
    """M[u, b] / k, where M is the mean of h[u] times k[b]. Eqs. 16, 17, 32, 33."""
    return theta * marked(theta, S, q, k)


def change(around, a, a_new):
    """What a flip does to the edges, with around[b] neighbours in class b. Eq. 12."""
    rows = np.zeros((len(around), len(around)))
    rows[a], rows[a_new] = -around, around
    return rows + rows.T


def pair_rhs(e, p, S, q, k, quenched):
    """de/dt in the pair approximation, or in mean field if k is np.inf. Eqs. 18, 34."""
    c, theta, de = e.sum(axis=1), neighbours(e), np.zeros(e.shape)
    types = [(0, 0), (S, 1)] if quenched else [(0, p)]  # first class, chance to rebel
    for first, rebels in types:
        M = [moments(theta[first + s], S, q, k) for s in range(S)]
        for old, new in permutations(range(S), 2):
            J = c[first + old] * flip_rate(M[old], old, new, rebels)
            de += change(J, first + old, first + new)
    return de


# %% A time course
def mixed(c, p, quenched):
    """The edges of voters who are placed at random, with the shares c. Eqs. 23 to 26."""
    c = np.outer([1 - p, p] if quenched else [1], c).ravel()
    return np.outer(c, c)


def shares(e, S):
    """The share c[s] of each state, from one matrix e or from each of many. Eq. 38."""
    return e.sum(axis=-1).reshape(*e.shape[:-2], -1, S).sum(axis=-2)


def integrate(p, S, q, k, quenched, steps, start="ordered"):
    """The edges e[t, a, b] at t = 0, 1, ..., steps."""
    check(p, S, q, k, quenched, steps)
    e = mixed(first_shares(start, S), p, quenched)

    def rhs(t, flat):
        return pair_rhs(flat.reshape(e.shape), p, S, q, k, quenched).ravel()

    times = np.arange(steps + 1)
    course = solve_ivp(rhs, (0, steps), e.ravel(), t_eval=times, rtol=1e-8, atol=1e-11)
    return course.y.T.reshape(-1, *e.shape)


# %% Stationary states
def tangent(S, quenched, alike=()):
    """A basis B[a, b, i] of the changes to e that treat the states in `alike` alike."""
    types, n = (2, 2 * S) if quenched else (1, S)
    unit = np.eye(n * n).reshape(-1, types, S, types, S)  # a change in each entry of e
    # These must stay zero: e minus its transpose, and the change in each sum over states.
    fixed = [unit - unit.transpose(0, 3, 4, 1, 2), unit.sum(axis=(2, 4))]
    for s, t in pairwise(alike):
        swap = np.arange(S)
        swap[[s, t]] = t, s
        fixed.append(unit - unit[:, :, swap][..., swap])
    return null_space(np.hstack([x.reshape(n * n, -1) for x in fixed]).T).reshape(n, n, -1)


def jacobian(function, Z, step=1e-6):
    rises = [function(Z + dZ) - function(Z - dZ) for dZ in step * np.eye(len(Z))]
    return np.transpose(rises) / (2 * step)


def newton(function, Z):
    for _ in range(30):
        step = np.linalg.solve(jacobian(function, Z), function(Z))
        Z = Z - step / max(1, 20 * abs(step).max())  # a step of over 0.05 is cut short
        if abs(step).max() < 1e-8:
            return Z
    raise ValueError("no stationary state was found: use qvoter.PairApproximation")


def motion(Z, B, e, p, *model):
    """dZ/dt at the edges e + B Z. Here and below, `model` is S, q, k, quenched."""
    return np.tensordot(pair_rhs(e + B @ Z, p, *model), B)  # sums over a and b


def growth_rate(e, p, S, q, k, quenched):
    """How fast the worst disturbance of a stationary e grows. Below 0, e is stable."""
    B, model = tangent(S, quenched), (S, q, k, quenched)
    slopes = jacobian(lambda Z: motion(Z, B, e, p, *model), np.zeros(B.shape[2]))
    return np.linalg.eigvals(slopes).real.max()


def disorder(p, S, q, k, quenched):
    """The stationary e in which all states are alike."""
    B, e = tangent(S, quenched, alike=range(S)), mixed(np.ones(S) / S, p, quenched)
    Z = newton(lambda Z: motion(Z, B, e, p, S, q, k, quenched), np.zeros(B.shape[2]))
    return e + B @ Z


def order(share, guess, S, q, k, quenched):
    """The (e, p) at which state 0 keeps `share` of the voters, from a guess at both."""
    B, even = tangent(S, quenched, alike=range(1, S)), np.ones(S) / S

    def equations(unknowns):
        Z, p = unknowns[:-1], unknowns[-1]
        e = mixed(even, p, quenched)
        excess = shares(e + B @ Z, S)[0] - share
        return np.append(motion(Z, B, e, p, S, q, k, quenched), excess)

    e, p = guess
    Z = np.tensordot(e - mixed(even, p, quenched), B)  # the coordinates of the guess
    *Z, p = newton(equations, np.append(Z, p))
    return mixed(even, p, quenched) + B @ Z, p


# %% The branch and the spinodals
def lower_spinodal(S, q, k, quenched):
    """The p above which disorder is stable."""
    check(0, S, q, k, quenched)
    require(S <= 4, "for S > 4 a lead can be shared: use qvoter.PairApproximation")
    require(k >= 3 and 2 <= q < k, "spinodals need k >= 3 and 2 <= q < k")
    model = S, q, k, quenched
    return brentq(lambda p: growth_rate(disorder(p, *model), p, *model), 0.01, 0.75)


def branch(S, q, k, quenched, fall=0.05, step=0.01):
    """A list of ordered (e, p). The lead grows until p has fallen by 5%, or by `fall`."""
    p, share = lower_spinodal(S, q, k, quenched), 1 / S + 1e-4
    e = disorder(p, S, q, k, quenched)
    tilt = np.resize([1.001] + [1] * (S - 1), len(e))  # a guess: a little more of state 0
    found = [order(share, (e * np.outer(tilt, tilt), p), S, q, k, quenched)]
    while found[-1][1] > (1 - fall) * max(p for e, p in found):
        share += step
        found.append(order(share, found[-1], S, q, k, quenched))
    return found


def spinodals(S, q, k, quenched):
    """Both ends of the hysteresis. The upper one is the greatest p on the branch."""
    model = S, q, k, quenched
    lower, found = lower_spinodal(*model), branch(*model)
    top = np.argmax([p for e, p in found])
    near = [shares(found[i][0], S)[0] for i in (max(top - 1, 0), top + 1)]
    fold = minimize_scalar(lambda c: -order(c, found[top], *model)[1], bounds=near)
    return lower, max(lower, -float(fold.fun))


# %% The figure
def figure(N, steps, S=3, q=2, k=16):
    """The largest and least share against p, simulated and in theory. Figs. 4a and 4b."""
    G = nx.watts_strogatz_graph(N, k, 1, seed=1)
    fig, axes = plt.subplots(1, 2, figsize=(8, 3.6), sharey=True, layout="constrained")
    for quenched, ax in [(False, axes[0]), (True, axes[1])]:
        model = S, q, k, quenched
        (lower, upper), found = spinodals(*model), branch(*model, fall=0.3)
        points = np.array([[p, *shares(e, S)[:2]] for e, p in found])
        stable = points[[growth_rate(e, p, *model) < 0 for e, p in found]]
        ax.plot(points[:, 0], points[:, 1:], "C0:", [0, lower], [1 / S, 1 / S], "C0:")
        ax.plot(stable[:, 0], stable[:, 1:], "C0-", [lower, 1], [1 / S, 1 / S], "C0-")
        ax.axvspan(lower, upper, color="0.9", label="hysteresis")

        ps = upper * np.linspace(0.78, 1.14, 10)
        for start, marker in [("disordered", "ks"), ("ordered", "k.")]:
            runs = [simulate(G, p, S, q, quenched, steps, start, seed=1) for p in ps]
            late = np.array([np.sort(c[-steps // 4 :]).mean(axis=0) for c in runs])
            ax.plot(ps, late[:, -1], marker, fillstyle="none", label=f"{start} start")
            ax.plot(ps, late[:, 0], marker, fillstyle="none")
        ax.set(title="quenched" if quenched else "annealed", xlabel="$p$", ylabel="share")
        ax.set_xlim(0.76 * upper, 1.16 * upper)
    axes[0].legend(loc="upper right", fontsize="small")
    return fig


# %% Draw it
if __name__ == "__main__":
    N = 50_000
    print(f"Drawing paper.png with {N:,} voters. The paper's size is N = 1_000_000.")
    figure(N, steps=800).savefig("paper.png", dpi=150)
    plt.show()
