"""The multistate q-voter model on networks: Monte Carlo and its approximations."""

from importlib import import_module
from typing import TYPE_CHECKING

from qvoter._version import __version__

# Each name is imported when it is first used, since numba, SciPy and xarray take seconds to load.
_HOMES = {
    "model": ["Model"],
    "rule": ["Behaviour", "Rule"],
    "family": ["Family"],
    "graphs": [],
    "montecarlo": ["first_passage", "simulate", "sweep"],
    "theory": ["MasterEquation", "MeanField", "PairApproximation"],
    "plot": [],
    "paper": [],
}

if TYPE_CHECKING:
    from qvoter import graphs, montecarlo, paper, plot, theory
    from qvoter.family import Family
    from qvoter.model import Model
    from qvoter.montecarlo import first_passage, simulate, sweep
    from qvoter.rule import Behaviour, Rule
    from qvoter.theory import MasterEquation, MeanField, PairApproximation
else:  # out of a type checker's sight, or it would accept any name

    def __getattr__(name: str) -> object:
        for home, names in _HOMES.items():
            if name == home or name in names:
                module = import_module(f"qvoter.{home}")
                return globals().setdefault(name, module if name == home else getattr(module, name))
        raise AttributeError(f"module 'qvoter' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted(__all__)


__all__ = [
    "Behaviour",
    "Family",
    "MasterEquation",
    "MeanField",
    "Model",
    "PairApproximation",
    "Rule",
    "__version__",
    "first_passage",
    "graphs",
    "montecarlo",
    "paper",
    "plot",
    "simulate",
    "sweep",
    "theory",
]
