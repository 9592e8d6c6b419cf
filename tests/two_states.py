"""Random two-state rules, and their thresholds in mean field from one equation in one share.

A stationary state has (1 - p) A(c) + p B(c) = 0, so each share c of state 1 has one p. Thresholds
are where stability changes along c, or on a line on which A and B both vanish.
"""

import numpy as np
from scipy.interpolate import BPoly
from scipy.optimize import brentq
from scipy.special import expit

import qvoter as qv

SHARES = expit(np.linspace(-14, 14, 20_000))


def random_chances(seed):
    """The chances [behaviour][own, members in state 1] of a flip, and the disorder."""
    rng = np.random.default_rng(seed)
    kind = ["plain", "absorbing", "both absorbing", "alike", "quenched"][seed % 5]
    chances = []
    for q in rng.integers(3, 31), rng.integers(1, rng.choice([4, 31])):
        # The chance of ending in state 1 wanders about the share in the panel, or is arbitrary.
        up = np.arange(q + 1) / q + rng.uniform(0.1, 0.6) * rng.normal(size=q + 1)
        up = np.clip(up, 0.002, 0.998) if not chances or rng.random() < 0.3 else rng.random(q + 1)
        up[0] = 0 if "absorbing" in kind else up[0]
        up[-1] = 1 if kind == "both absorbing" else up[-1]
        chances.append(np.array([up, up[::-1] if kind == "alike" else 1 - up]))
    return chances, "quenched" if kind == "quenched" else "annealed"


def rule_of(chances, disorder):
    behaviours = (
        qv.Behaviour(lambda own, panel, f=f: {1 - own: f[own, panel[1]]}, f.shape[1] - 1)
        for f in chances
    )
    return qv.Rule(2, *behaviours, disorder)


def exact_thresholds(chances):
    """Under quenched disorder these rules have types that relax at one rate, so the same holds."""
    drifts = []
    for up, down in chances:
        n, q = np.arange(len(up) + 1), len(up)
        drift = np.r_[up, 0] * (q - n) / q - np.r_[0, down] * n / q  # (1 - c) up - c down
        drifts.append(BPoly(drift[:, None], [0, 1]))
    (A, B), (a, b) = drifts, (each.derivative() for each in drifts)

    def turning(c):
        return a(c) * B(c) - A(c) * b(c)

    lines = [c for c in (0, 0.5, 1) if abs(A(c)) + abs(B(c)) < 1e-14]
    signs = np.sign(turning(SHARES))
    folds = [
        brentq(turning, *SHARES[i : i + 2], xtol=1e-15) for i in np.flatnonzero(np.diff(signs))
    ]
    found = [(a(c) / (a(c) - b(c)), "branch") for c in lines if a(c) != b(c)]
    found += [
        (A(c) / (A(c) - B(c)), "fold") for c in folds if not (0.5 in lines and c < 0.5 + 1e-3)
    ]
    return sorted((float(p), kind) for p, kind in found if 1e-6 < p < 1 - 1e-6)
