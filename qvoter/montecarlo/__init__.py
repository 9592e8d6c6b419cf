"""Monte Carlo: three paths through one rule, each exact random sequential updating."""

import lazy_loader

from qvoter.montecarlo._first_passage import first_passage
from qvoter.montecarlo._simulate import simulate
from qvoter.montecarlo._sweep import sweep

# The plain loop loads matplotlib, which takes a second.
__getattr__, _, _ = lazy_loader.attach("qvoter", submod_attrs={"loop": ["plain_loop"]})

__all__ = ["first_passage", "plain_loop", "simulate", "sweep"]
