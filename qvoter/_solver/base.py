"""What every theory offers. A theory supplies a `System` of equations, and inherits the rest."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from qvoter import _checks, _results, population
from qvoter._results import Grid, labelled
from qvoter._solver import diagram
from qvoter._solver.axis import Axis, FamilyAxis
from qvoter._solver.continuation import Point
from qvoter._solver.panels import Rates
from qvoter._solver.search import Search
from qvoter._solver.stationary import reached
from qvoter._solver.system import Subspace, System
from qvoter.family import Family
from qvoter.model import Model, checked_model
from qvoter.rule import MAX_Q, Rule

if TYPE_CHECKING:
    from qvoter._symbolic.equations import Equations

# The names in results, which a family's parameter cannot have.
TAKEN = (
    "c c_class e c_max c_min eigenvalue stable t type state neighbour_type neighbour_state "
    "point branch threshold kind lower upper width transition"
)


class Theory(ABC):
    """A deterministic approximation for infinitely many voters."""

    def __init__(self, model: Any, degrees: Any, **parameters: Any) -> None:
        self._degrees = degrees = {} if degrees is None else population.degree_shares(degrees)
        self._parameters: dict[str, Any] = parameters
        self._arguments: dict[str, Any] = {"degrees": degrees} if degrees else parameters
        # Plain powers of theta serve one degree, unless they would underflow.
        self._by_degree = len(degrees) > 1 or max(degrees, default=0) > MAX_Q
        if degrees:
            listed = {"degrees": list(degrees), "degree_shares": list(degrees.values())}
            self._parameters = {"k": sum(k * share for k, share in degrees.items()), **listed}
        for rule in rules_of(model):
            self._check(rule)
        if not isinstance(model, Family):
            rule = model.rule.for_degrees(list(degrees))  # with q="all" it gets its table only now
            model, self._own = rule if rule.whole else model, self._equations_along(Axis(rule))
        elif model.name in TAKEN.split():
            raise ValueError(f"{model.name} is a name in the results. Give the parameter another")
        self._model = model

    def __reduce__(self) -> tuple:
        return partial(type(self), **self._arguments), (self.model,)

    def _check(self, rule: Rule) -> None:
        """Refuse degrees that cannot hold the rule's panels."""
        if rule.whole and not self._degrees:
            raise ValueError("degrees must be given for a rule with q='all', as in degrees=4")
        needed = max(1, *(each.least_degree for each in rule.behaviours))
        if (most := max(self._degrees, default=needed)) < needed:
            raise ValueError(
                f"degrees must go up to at least {needed}, so that some voters have a panel, but "
                f"they end at {most}"
            )

    @abstractmethod
    def _equations_along(self, axis: Axis) -> System:
        """The theory's equations for the rules of an axis."""

    @property
    def model(self) -> Model | Rule | Family:
        """The model, rule or family that the theory was made for."""
        return self._model

    def __repr__(self) -> str:
        given = "".join(f", {name}={value}" for name, value in self._arguments.items())
        if self._degrees:
            low, high, mean = min(self._degrees), max(self._degrees), self._parameters["k"]
            given = f", degrees={low if low == high else f'<{low} to {high}, mean {mean:.4g}>'}"
        return f"{type(self).__name__}({self.model!r}{given})"

    @np.errstate(all="ignore")
    def integrate(
        self, *, p: float | None = None, steps: int, start: str | ArrayLike | xr.Dataset = "ordered"
    ) -> xr.Dataset:
        """The time course from a start.

        Parameters
        ----------
        p
            Probability of nonconformity. A rule with one behaviour needs none.
        steps
            Number of Monte Carlo steps, or with `rates=True` units of time.
        start
            "ordered", "disordered", or S concentrations, with states and types placed at random.
            States that start equal stay equal, so "disordered" stays disordered even where that is
            unstable. An earlier result of `integrate` goes on from its last time, edges and types
            included. The rule may be another, and so may p under annealed disorder.

        Returns
        -------
        xarray.Dataset
            `c`, `c_class` and `e` at t = 0 to `steps`, with the names and shapes of `simulate`.
        """
        system = self._system
        p, steps = _checks.mixing(system.rule, p), _checks.integer("steps", steps, 0)
        if isinstance(start, xr.Dataset):
            subspace, began, label = self._resumed(start, p), int(start.t.max()), "continued"
        else:
            subspace = Subspace.of(system, _checks.start(start, system.rule.S), p)
            began, label = 0, population.start_label(start)
        classes = system.families.size
        _checks.fits_in_memory(f"steps={steps}", 8.0 * (steps + 1) * (classes + 1) ** 2)
        c_class, e, t = np.empty((steps + 1, classes)), np.empty((steps + 1, classes, classes)), 0
        for x in subspace.course(subspace.origin, p, steps):
            c_class[t : t + len(x)], e[t : t + len(x)] = system.observe(x, p)
            t += len(x)
        found = {"t": began + np.arange(steps + 1), **self._shares(c_class, e)}
        result = labelled(self._model, "t", found, self._attributes(p=p, steps=steps, start=label))
        # With several degrees, or in the master equation, e is not the whole state.
        result.encoding["last_state"] = x[-1]
        return result

    @np.errstate(all="ignore")
    def stationary(
        self,
        *,
        p: float | ArrayLike | None = None,
        start: str | ArrayLike | None = None,
        escape: bool = True,
    ) -> xr.Dataset:
        """The stationary state that is reached from a start, to subtract from a sweep.

        Parameters
        ----------
        p
            Probability of nonconformity, or a list of them. A rule with one behaviour needs none.
        start
            "ordered", "disordered", or S concentrations. The default is "ordered", but as in a
            sweep, voters who never move, such as zealots, are shared evenly among the states.
        escape
            The equations can rest on an unstable state that a simulation leaves by chance, as from
            "disordered" below the lower spinodal. True goes on to a stable state, and False stays.
            An absorbing state is never left.

        Returns
        -------
        xarray.Dataset
            `c`, `c_class`, `e`, `c_max`, `c_min`, `eigenvalue` and `stable`, along a family's
            parameter, and along `p` if that is a list. `eigenvalue` is the largest real part in the
            Jacobian's spectrum, without the zeros of conserved sums, or the rate at which a few
            voters in a state that has died out would multiply. It is NaN if no root is isolated.

        Raises
        ------
        RuntimeError
            If the time course never comes to rest, as on a limit cycle.
        """
        if isinstance(self.model, Family):
            self._has_two_parameters(p)  # refuses a p that is the family's own parameter
            found = self._for_each(lambda one: one.stationary(p=p, start=start, escape=escape))
            return found.drop_vars("p") if p is None and self.model.name != "p" else found
        given, system = np.asarray(p, dtype=object), self._system
        if given.ndim > 1 or given.size == 0:
            raise ValueError(f"p must be a number from 0 to 1 or a list of them, not {p!r}")
        values = [_checks.mixing(self.model, each) for each in given.ravel()]
        if isinstance(start, xr.Dataset):
            raise ValueError("only integrate goes on from a result. Pass its last c as start")
        c = None if start is None else _checks.start(start, self.model.S)
        label = "ordered" if start is None else population.start_label(start)
        escape = _checks.flag("escape", escape)
        x, eigenvalue = zip(*(reached(system, c, each, escape) for each in values), strict=True)
        c_class, e = zip(*map(system.observe, x, values), strict=True)
        shares = self._shares(np.array(c_class), np.array(e))
        growth = system.axis.unit * np.array(eigenvalue)
        columns = {"p": Grid.of(values), **shares, **_stability(shares["c"], growth, ~(growth > 0))}
        result = labelled(self._model, "p", columns, self._attributes(start=label))
        return result if given.ndim else result.isel(p=0)

    @np.errstate(all="ignore")
    def branches(self, *, p: float | None = None) -> xr.Dataset:
        """The stationary states against p, or against a family's parameter, stable or not.

        Parameters
        ----------
        p
            For a family whose rules have two behaviours, the p to hold.

        Returns
        -------
        xarray.Dataset
            `c`, `c_max`, `c_min`, `eigenvalue` and `stable` along `point`, in order along each
            curve, with the coordinates `p` (or the parameter) and `branch`. A branch is "ordered"
            (state 0 leads), "disordered" or "minority" (the last state trails). If a shared lead is
            ever stable, "2 leaders" and so on are there too. Each threshold is a point with an
            eigenvalue of exactly 0, which is `stable` if it ends a stable stretch of its branch.
            The attributes hold what `spinodals` returns, if it does.

            If the states are not all alike, the branches are "consensus 0" and so on where that is
            absorbing, and otherwise "mixed 1", "mixed 2" and so on.
        """
        if self._has_two_parameters(p):
            raise ValueError("p must be given, to follow the family's parameter at one p")
        search, attributes = self._search(p)
        curves = diagram.curves(search.complete())
        with suppress(diagram.NoSpinodalsError):
            attributes |= diagram.spinodals(search)
        points = [point for curve in curves.values() for point in curve]
        names = [name for name, curve in curves.items() for _ in curve]
        stable = [each for curve in curves.values() for each in diagram.stability(curve)]
        axis, columns = search.axis, _places(search.axis, points)
        growth = [axis.unit * point.eigenvalue for point in points]
        columns |= _stability(columns["c"], growth, stable) | {"branch": names}
        return labelled(axis.rule, "point", columns, attributes).set_coords([axis.name, "branch"])

    @np.errstate(all="ignore")
    def spinodals(self, *, p: float | None = None) -> xr.Dataset:
        """The ends of the range in which order and disorder are both stable.

        Parameters
        ----------
        p
            For a family whose rules have two behaviours, the p to hold. Without it, the spinodals
            are those in p, at each of the family's values.

        Returns
        -------
        xarray.Dataset
            `lower`, above which disorder is stable; `upper`, up to which order is stable
            too; their difference `width`; and `transition`. That is "discontinuous",
            "continuous" (the width is 0), or "none" (as for q = 1: all three numbers are NaN).
            For a rule that is ordered at high p, the two ends change places. Voters who never
            move, such as zealots, are shared evenly among the states.

        Raises
        ------
        ValueError
            If the states are not all alike, or do not depend on p, or if disorder gives way twice,
            or to something else than order, such as oscillations. Use `thresholds` then.
        """
        if self._has_two_parameters(p):
            return self._for_each(Theory.spinodals)
        search, attributes = self._search(p)
        return xr.Dataset(diagram.spinodals(search), attrs=attributes)

    @np.errstate(all="ignore")
    def thresholds(self, *, p: float | None = None) -> xr.Dataset:
        """Each p, or value of a family's parameter, at which a stable state comes or goes.

        A threshold is listed once, however many branches meet there or are images of one another.
        Voters who never move, such as zealots, are shared evenly among the states.

        Parameters
        ----------
        p
            As in `spinodals`. Along a family's values, short lists are filled up with NaN.

        Returns
        -------
        xarray.Dataset
            `p` (or the parameter), `kind` and the concentrations `c` at that point, rising along
            `threshold`. At a "fold" a stable and an unstable state merge and vanish. At a "branch"
            another branch crosses, as where two states become equal or one dies out. At an
            "oscillation" a pair of complex eigenvalues crosses the imaginary axis.

        Raises
        ------
        RuntimeError
            If a stable branch is lost, so that thresholds may be missing. It names the range.
        """
        if self._has_two_parameters(p):
            return self._for_each(Theory.thresholds)
        search, attributes = self._search(p)
        found = [] if search.axis.idle else search.complete().thresholds()
        columns = _places(search.axis, [each.point for each in found])
        columns["kind"] = np.array([each.kind for each in found], str)
        return labelled(search.axis.rule, "threshold", columns, attributes)

    @property
    def _system(self) -> System:
        if isinstance(self.model, Family):
            raise ValueError("this serves one rule. Make the theory of the rule at one value")
        return self._own

    def _has_two_parameters(self, p: Any) -> bool:
        """Whether both p and a family's parameter are free."""
        if p is not None and not (isinstance(self.model, Family) and self.model.name != "p"):
            raise ValueError("p is what varies here. Only a Family of another parameter holds it")
        return isinstance(self.model, Family) and self.model.mixed and p is None

    def _search(self, p: float | None) -> tuple[Search, dict[str, Any]]:
        """The search along p, or along a family's parameter, and the attributes of its results."""
        if not isinstance(model := self.model, Family):
            # The paper's model is known to have no stray branches, which spares the scan for them.
            # But if a panel is most of a voter's neighbours, a shared lead can be stable anywhere.
            k = min(self._degrees, default=self._parameters.get("k", np.inf))
            sparse = k < 2 * model.rule.conformity.drawn
            return Search(self._own, not isinstance(model, Model), sparse), self._attributes()
        held = {} if p is None else {"p": _checks.probability("p", p)}
        axis = FamilyAxis(model, list(self._degrees), held.get("p", 0.0))
        attributes = self._attributes(axis.rule, parameter=axis.name, **held)
        del attributes["rule"]
        return Search(self._equations_along(axis), thorough=True), attributes

    def _for_each(self, call: Callable[["Theory"], xr.Dataset]) -> xr.Dataset:
        """A result for each rule of the family, joined along its parameter."""
        family, found = self._model, []
        models = family.for_degrees(list(self._degrees))
        for value, model in zip(family.values.tolist(), models, strict=True):
            try:
                found.append(call(type(self)(model, **self._arguments)))
            except (ValueError, RuntimeError) as error:
                kind = ValueError if isinstance(error, ValueError) else RuntimeError
                raise kind(f"at {family.name}={value!r}, {error}") from None
        if len({model.quenched for model in models}) > 1:  # then their classes are not the same
            found = [each.drop_dims("type", errors="ignore") for each in found]
            found = [each.drop_vars(["c_class", "e"], errors="ignore") for each in found]
        if most := max(each.sizes.get("threshold", 0) for each in found):
            found = [each.pad(threshold=(0, most - each.sizes["threshold"])) for each in found]
            found = [each.assign(kind=each.kind.fillna("").astype(str)) for each in found]
        found = [each.drop_vars(family.name, errors="ignore") for each in found]
        values = family.values
        index = Grid.of(values, family.name) if values.dtype == float else values
        result = xr.concat(found, family.name, data_vars="all", combine_attrs="drop_conflicts")
        return result.assign_coords({family.name: index}).assign_attrs(parameter=family.name)

    def _resumed(self, earlier: xr.Dataset, p: float) -> Subspace:
        """The subspace whose origin is the last state of an earlier time course."""
        system, x, own = self._system, earlier.encoding.get("last_state"), self._attributes(p=p)
        kept = ["theory", "S", "disorder", "k", "degrees", "degree_shares"]
        for name in [*kept, "p"] if system.rule.quenched else kept:  # such voters keep their type
            if x is not None and not np.array_equal(earlier.attrs.get(name, []), own.get(name, [])):
                raise ValueError(f"start comes from another {name}: {earlier.attrs.get(name)}")
        if x is not None and "t" in earlier.coords:
            c_class, e = system.observe(x, p)
            last = (earlier.isel(t=-1) if "t" in earlier.dims else earlier).e.values.ravel()
            if last.size == e.size and np.allclose(last, e.ravel(), 1e-9, 0):
                return Subspace.of(system, c_class.reshape(system.families.shape), p, x)
        raise ValueError(
            "start must be a result of integrate that has not been saved or computed with, and "
            "only its last time can go on. To place the states at random anew, pass its c"
        )

    def _attributes(self, rule: Rule | None = None, **more: Any) -> dict[str, Any]:
        own = {"theory": type(self).__name__, **self._parameters}
        return _results.attributes(rule or self._model, **own, **more)

    def _shares(self, c_class: np.ndarray, e: np.ndarray) -> dict[str, np.ndarray]:
        c = c_class.reshape(len(e), -1, self.model.S).sum(axis=1)
        return {"c": np.minimum(c, 1), "c_class": np.minimum(c_class, 1), "e": np.minimum(e, 1)}


class SmallTheory(Theory):
    """A theory whose equations are few enough to write out, if there is one degree."""

    _equation: tuple[Callable, ...]  # the functions that `equations` runs on symbols

    def equations(self, names: Sequence[str] | None = None) -> "Equations":
        """The equations in SymPy, with p and k as symbols. A notebook shows them typeset.

        A rule with q="all" has other equations for each degree, so it needs one whole degree.

        Parameters
        ----------
        names
            A label for each state, in place of its number.

        Returns
        -------
        Equations
            The symbols, the `rates` and the right-hand side `rhs`, with the methods `latex()` and
            `compare(mine)`. In the pair approximation the rates are those given a marked neighbour.

        Raises
        ------
        ValueError
            If the equations are too large to print, or there are several degrees.
        """
        from qvoter._symbolic.equations import Equations  # SymPy is slow to import

        rule = self._one_degree("equations").rule
        return Equations(rule, names, self._parameters.get("k", np.inf), *self._equation)

    def _checked(self, name: str, value: ArrayLike, axes: int, p: Any) -> tuple[np.ndarray, Rates]:
        """For `rhs`: its argument, which has one axis of classes or two, and the rates at p."""
        system, p = self._one_degree("rhs"), _checks.mixing(self.model, p)
        shape, by_type = (system.families.size,) * axes, system.families.shape
        with suppress(TypeError, ValueError):
            array = np.asarray(value, dtype=float)
            if array.shape in (shape, by_type * axes) and np.isfinite(array).all():
                return array.reshape(shape), lambda theta: system.axis.unit * system.rates(theta, p)
        raise ValueError(f"{name} must be finite shares in the shape {shape}, not {value!r:.200}")

    def _one_degree(self, method: str) -> Any:
        if self._by_degree:
            raise ValueError(
                f"{method}() serves one whole degree k of at most {MAX_Q}, as in degrees=4, but "
                f"these run from {min(self._degrees)} to {max(self._degrees)}"
            )
        return self._system


def rules_of(model: Any) -> list[Rule]:
    """The rule of what a theory was given, or each rule of a family."""
    models = model.models if isinstance(model, Family) else [checked_model(model)]
    return [each.rule for each in models]


def _places(axis: Axis, points: list[Point]) -> dict[str, Any]:
    c = np.minimum([point.c for point in points], 1)
    return {axis.name: np.array([axis.value(point.p) for point in points], float), "c": c}


def _stability(c: np.ndarray, eigenvalue: ArrayLike, stable: ArrayLike) -> dict[str, Any]:
    return {"c_max": c.max(1), "c_min": c.min(1), "eigenvalue": eigenvalue, "stable": stable}
