"""From an operating point to a python-control system."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ...core import Array, DesignError, ParameterError, TraceWarning
from ...core._checks import as_integer, as_real
from ...core._errors import warn
from .._compiler._compiled import CompiledModel
from .._compiler._names import listing
from .._compiler._slots import SlotKind
from .._expressions._graph import OPAQUE
from .._results._validity import check_point
from ._delays import with_pade
from ._doubts import hidden_instability, pade_doubt, remember_exact
from ._loop import Loop, whole_system
from ._minimal import minimal
from ._point import At, Point, operating_point
from ._rewired import Request, Rewired, rewired
from ._slopes import Slopes, slopes_at
from ._steadiness import unsteadiness
from ._system import System, response


class Linear(NamedTuple):
    """A linear model, the equations that it came from, and its slopes before any delay was approximated."""

    system: System
    wired: Rewired
    exact: Slopes


@dataclass
class Analysis:
    """One request, at as many points as are asked for. Each kind of warning is given once."""

    request: Request
    pade: int | None = None
    frequencies: Array = None
    check: bool = True
    minimal: bool = False
    _warned: set[str] = field(default_factory=set)

    def __post_init__(self) -> None:
        if self.pade is not None:
            if isinstance(self.pade, bool):
                raise ParameterError("pade is the order of the approximation. Give one, as in pade=4.")
            self.pade = as_integer("pade", self.pade, 1)
        if self.frequencies is not None:
            self.frequencies = w = np.atleast_1d(as_real("frequencies", self.frequencies))
            if w.ndim != 1 or not len(w) or w[0] < 0 or (np.diff(w) <= 0).any():
                raise ParameterError("frequencies must be a rising list in rad/s, with none below zero.")

    def exact(
        self,
        model: CompiledModel,
        at: At,
        t: float | None,
        parameters: Mapping[str, Any] | None,
        where: str = "",
    ) -> tuple[Slopes, Rewired]:
        """Return the slopes at one point. `where` tells that point from the others in a warning."""
        point = operating_point(model, at, t, parameters, self.request.outputs)
        return self._slopes(point, rewired(point.model, self.request), where)

    def _slopes(self, point: Point, wired: Rewired, where: str) -> tuple[Slopes, Rewired]:
        known = wired.known(point)
        slopes = slopes_at(wired, point, known)
        if self.check:
            for kind, message in wired.limits.complaints(point.case.blocks, known).items():
                self._warn(kind, message, where)
            if "validity" not in self._warned and check_point(point.case.equations, point.values):
                self._warned.add("validity")
            if "motion" not in self._warned:
                self._warn("motion", unsteadiness(point, wired.shaping), where)
        if "python" not in self._warned and (python := differenced(wired)):
            self._warned.add("python")
            warn(
                f"{listing(python)} runs as Python, so its derivatives come from differences: "
                "expect about eight correct digits in the linear model.",
                TraceWarning,
            )
        return slopes, wired

    def _warn(self, kind: str, message: str | None, where: str) -> None:
        if message and kind not in self._warned:
            self._warned.add(kind)
            warn(f"At {where}: {message}" if where else message)

    def linear(
        self,
        model: CompiledModel,
        at: At,
        t: float | None,
        parameters: Mapping[str, Any] | None,
        where: str = "",
    ) -> Linear:
        """As `exact`, but as one time-invariant system."""
        point = operating_point(model, at, t, parameters, self.request.outputs)
        wired, wire = rewired(point.model, self.request), self.request.loop
        self._refuse_delays(wired)
        slopes = exact = self._slopes(point, wired, where)[0]
        if slopes.delays and self.pade:
            slopes = with_pade(slopes, self.pade)
        if wire is None:
            system = whole_system(slopes)
        elif (whole := Loop.of(slopes).whole) is None:
            raise _inexact_break(wired, point, slopes.period, wire)
        else:
            system, rest = whole.split()
        if self.check and exact.delays and self.pade and "pade" not in self._warned:
            self._warn("pade", pade_doubt(exact, slopes, self.pade, wire is not None), where)
        if self.check and wire is not None:
            self._warn("hidden", hidden_instability(system, rest, wire, self.frequencies is not None), where)
        return Linear(system, wired, exact)

    def _refuse_delays(self, wired: Rewired) -> None:
        if not wired.paths.delayed or self.pade or (self.frequencies is not None and not wired.paths.sampled):
            return
        names = listing(wired.variables[k].path for k in wired.paths.delayed)
        exact = "" if wired.paths.sampled or not wired.inputs else ", or frequencies= for the exact response"
        raise DesignError(
            f"The delay in {names} lies in a loop or between the inputs and outputs, and no state-space "
            f"model holds it exactly. Pass pade=4 or another order to approximate it{exact}."
        )

    def system(self, made: Linear, name: str) -> Any:
        """Return a StateSpace, or the FrequencyResponseData if frequencies were given."""
        import control

        linear, wired, exact = made
        inputs, outputs = wired.input_labels, wired.output_labels
        name = name.replace(".", "_") + (" (by differences)" if differenced(wired) else "")
        if self.frequencies is not None:
            if not inputs or not outputs:
                raise ParameterError("A frequency response needs at least one input and one output.")
            data = response(linear, self.frequencies)
            return control.FrequencyResponseData(
                data,
                self.frequencies,
                dt=linear.period,
                smooth=len(self.frequencies) > 3,
                inputs=inputs,
                outputs=outputs,
                name=name,
            )
        if self.minimal:
            linear = minimal(linear)
        n = len(linear.states)
        # python-control cannot construct every system without inputs, so such a one borrows an input.
        matrix = linear.matrix if inputs else np.hstack([linear.matrix, np.zeros((len(linear.matrix), 1))])
        system = control.StateSpace(
            *(part for rows in (matrix[:n], matrix[n:]) for part in (rows[:, :n], rows[:, n:])),
            linear.period,
            states=linear.states,
            inputs=inputs or ["none"],
            outputs=outputs,
            name=name,
            remove_useless_states=False,
        )
        if not inputs:
            system.B, system.D = np.zeros((n, 0)), np.zeros((len(outputs), 0))
            system.set_inputs([])
        if self.check and self.pade and exact.delays and self.request.loop is not None:
            remember_exact(system, exact, self.pade)
        return system


def _inexact_break(wired: Rewired, point: Point, period: float, wire: str) -> DesignError:
    """Return the error for a wire that has no discrete loop transfer function, with what to do instead."""
    held = [
        variable.label.partition("[")[0]
        for variable in (wired.variables[k] for k in wired.paths.sampled)
        if variable.kind == SlotKind.HELD
        and (clock := point.case.interfaces[variable.path].clock)
        and np.isclose(clock.period, period, rtol=1e-9, atol=0)
    ]
    return DesignError(
        f"The signal at {wire} changes within the period of {period:g}, so no discrete system is exact "
        + "there. "
        + (f"Break the loop at an output that is held for that long: {listing(held)}. " if held else "")
        + f'For the margins at this wire, call margins(diagram, "{wire}"), or put a Gain in it and call '
        "stability_boundary."
    )


def differenced(wired: Rewired) -> list[str]:
    """Return the Python blocks whose slopes are in the model."""
    graph = wired.graph
    rows = [*wired.paths.kept, *range(len(wired.variables), len(wired.roots))]
    nodes = graph.ancestors([wired.changes[row] for row in rows], through=OPAQUE)
    values = set(graph.ancestors(wired.roots, through=OPAQUE))
    calls = (graph.nodes[node][2] for node in nodes if node not in values)
    return [call.label for call in calls if hasattr(call, "label") and call.depends & OPAQUE]
