"""Random rules, and their stable states in mean field by brute force, with no use of the solver."""

import numpy as np

import qvoter as qv


def random_rule(seed):
    """A herding behaviour and an arbitrary one. Some states may be alike, and some may die out."""
    rng = np.random.default_rng(seed)
    S = int(rng.integers(2, 5))
    kinds = np.sort(rng.integers(rng.integers(1, S + 1), size=S)).tolist()

    def behaviour(tag, q, herding, holes):
        def response(own, panel):
            roles = [(kinds[s], panel[s], int(s == own)) for s in range(S)]
            scene = [seed, tag, *np.ravel(sorted(roles))]  # the same for every image of the panel
            draws = [np.random.default_rng([*scene, *role]).random() for role in roles]
            weights = (0.02 + np.array(draws)) ** 3 * (np.array(panel) + holes) ** herding
            return dict(enumerate(weights / weights.sum()))

        return qv.Behaviour(response, q)

    absorbing = rng.random() < 0.3
    first = behaviour(0, int(rng.integers(2, 6)), rng.uniform(2, 8), 0 if absorbing else 0.2)
    second = behaviour(1, int(rng.integers(absorbing, 4)), absorbing * 0.1, 0 if absorbing else 1)
    return qv.Rule(S, first, second, "quenched" if rng.random() < 0.4 else "annealed")


def velocity(rule, y, p):
    """y[..., type, state] holds the shares within each type, without the last state."""
    x = np.concatenate([y, 1 - y.sum(axis=-1, keepdims=True)], axis=-1)
    c = (1 - p) * x[..., 0, :] + p * x[..., -1, :]
    rates = []
    for table in rule.tables:
        factorial = np.cumprod([1, *range(1, 9)])
        orders = factorial[table.panels.sum(axis=1)] / factorial[table.panels].prod(axis=1)
        powers = c[..., None] ** np.arange(table.panels.max(initial=0) + 1)
        chance = orders * powers[..., range(rule.S), table.panels].prod(axis=-1)
        rates.append(np.tensordot(chance, table.chances, (-1, 1)))
    f = np.stack(rates if rule.quenched else [(1 - p) * rates[0] + p * rates[1]], axis=-3)
    flow = x[..., None] * f
    return (flow.sum(axis=-2) - flow.sum(axis=-1))[..., :-1]


def stable_states(rule, p, starts=60):
    """The concentrations of each. Implicit steps that grow longer end as Newton's method."""
    # From the corners to the centre, and with ties: near its end a stable state has a thin basin.
    draws = np.random.default_rng(0).normal(size=(starts, 1, rule.S))
    draws[::2] = draws[::2] > 0.5
    x = np.exp(np.geomspace(4, 0.01, starts)[:, None, None] * draws)
    x /= x.sum(axis=-1, keepdims=True)
    y = np.repeat(x, 1 + rule.quenched, axis=1)[..., :-1]
    unit = np.eye(y[0].size)
    for step in 0.5 * 1.4 ** np.arange(45):
        moved = velocity(rule, y[:, None] + 1e-20j * unit.reshape(-1, *y.shape[1:]), p)
        moved = moved.reshape(starts, len(unit), -1)
        change, jacobian = moved[:, 0].real, moved.imag.swapaxes(1, 2) / 1e-20
        if np.abs(change).max() < 1e-14:
            break
        y = y + np.linalg.solve(unit / step - jacobian, change[..., None]).reshape(y.shape)
        y = np.clip(y, 0, 1)
        y /= np.maximum(y.sum(axis=-1, keepdims=True), 1)
    stable = np.linalg.eigvals(jacobian).real.max(axis=1) < 0
    y = y[stable & (np.abs(change).max(axis=1) < 1e-12)]
    c = (1 - p) * y[:, 0] + p * y[:, -1]
    c = np.c_[c, 1 - c.sum(axis=1)]
    for kind in {tuple(t for t in range(rule.S) if rule.alike(s, t)) for s in range(rule.S)}:
        c[:, kind] = np.sort(c[:, kind])  # an image is found if any of them is
    return [each for i, each in enumerate(c) if not (np.abs(c[:i] - each).max(axis=1) < 1e-6).any()]


def census(rule, p, starts=60):
    """Of each stable state, which shares are equal and which are 0. Only thresholds change that."""
    found = stable_states(rule, p, starts)
    return sorted([*(np.abs(c[:, None] - np.r_[c, 0]) < 1e-7).ravel().tolist()] for c in found)
