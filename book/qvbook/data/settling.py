"""The long runs of the appendix, which show what ten times as many steps would change."""

import qvoter as qv
from qvbook.data.stores import Experiment

#: The appendix's two sweeps, on the same graph and with the same seed.
LONGER = {
    model: Experiment(
        f"settling-{model.disorder}",
        model,
        "random",
        n=100_000,
        k=16,
        p_range=(0.23, 0.375),
        steps=10_000,
        average=2500,
        seed=1,
        points=30,
    )
    for model in (qv.Model(3, 2, "annealed"), qv.Model(3, 2, "quenched"))
}
STORES = list(LONGER.values())
