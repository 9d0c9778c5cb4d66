"""python-control systems as blocks."""

import copy
from typing import Any

import numpy as np

from ...core import (
    Array,
    Block,
    Input,
    Output,
    ParameterError,
    Port,
    Signals,
    State,
    as_scalar,
    checked_keywords,
    structural,
)
from .._parameters import as_signal, optional_clock, port_shape
from ._linear import StateSpace, TransferFunction
from ._realization import minimal_realization


@checked_keywords
def from_control(
    system: Any, *, initial: Array = None, period: float | None = None, offset: float = 0.0
) -> Block:
    """Return a python-control system as a block with input ``u`` and output ``y``.

    A single input or output is a scalar. A transfer function with several of either gets a minimal
    realization, with no need for Slycot; where its coefficients are too inexact to tell that two poles
    are one, as in sampled systems of high order, both stay.
    Later changes to the system do not reach the block.

    Parameters
    ----------
    system : control.StateSpace, control.TransferFunction or control.NonlinearIOSystem
        Continuous or discrete. An interconnection of nonlinear systems runs as Python, with a
        `TraceWarning`; to have it compiled, add its parts to the diagram one by one.
    initial : array_like, optional
        The initial state; zero by default. A transfer function has none to give.
    period : float, optional
        The sample time of a discrete system that does not state its own (``dt=True``).
    offset : float
        The first tick of a discrete system.

    Returns
    -------
    Block

    Examples
    --------
    >>> import control
    >>> from_control(control.tf(1, [1, -0.5], dt=0.1))
    TransferFunction(numerator=[1.0], denominator=[1.0, -0.5], period=0.1)
    """
    import control

    if not isinstance(system, control.TransferFunction | control.NonlinearIOSystem):
        raise ParameterError(
            "from_control needs a python-control StateSpace, TransferFunction or NonlinearIOSystem, "
            f"not {type(system).__name__}."
        )
    timing: dict[str, Any] = {"period": _period(system, period), "offset": offset}
    if isinstance(system, control.TransferFunction):
        if initial is not None:
            raise ParameterError(
                "A transfer function has no states of its own to take initial. Give a control.StateSpace."
            )
        return _from_transfer_function(system, timing)
    initial = 0.0 if initial is None else initial
    if isinstance(system, control.StateSpace):
        return StateSpace(system.A, system.B, system.C, system.D, initial=initial, **timing)
    return NonlinearSystem(copy.deepcopy(system), initial, **timing)


def _period(system: Any, period: float | None) -> float | None:
    if system.dt is None or system.dt is True:
        if system.dt and period is None:
            raise ParameterError(f"{system.name} is discrete but has no sample time. Give period=.")
        return period
    if period is not None and as_scalar("period", period) != system.dt:
        raise ParameterError(
            f"{system.name} has dt={system.dt}, so period={period} does not fit it. "
            "Leave period out, or convert the system with control.sample_system first."
        )
    return system.dt or None


def _from_transfer_function(system: Any, timing: dict[str, Any]) -> Block:
    entries = [
        [
            TransferFunction(numerator, denominator, **timing)
            for numerator, denominator in zip(*row, strict=True)
        ]
        for row in zip(system.num, system.den, strict=True)
    ]
    if system.issiso():
        return entries[0][0]
    fractions = [[(entry.numerator, entry.denominator) for entry in row] for row in entries]
    return StateSpace(*minimal_realization(fractions, sampled=timing["period"] is not None), **timing)


class NonlinearSystem(Block):
    """A ``control.NonlinearIOSystem``, with input ``u``, output ``y`` and state ``x``."""

    system: Any
    initial: Array = 0.0
    period: float | None = structural(default=None)
    offset: float = structural(default=0.0)

    def check(self) -> None:
        system = self.system
        for kind in ("inputs", "outputs", "states"):
            if getattr(system, f"n{kind}") is None:
                raise ParameterError(
                    f"{system.name} does not say how many {kind} it has. Give {kind}= to control.nlsys."
                )
        if np.shape(self.initial) not in ((), (system.nstates,)):
            raise ParameterError(
                f"initial has shape {np.shape(self.initial)}. Give one number, or {system.nstates}."
            )

    def ports(self) -> dict[str, Port]:
        system = self.system
        ports = optional_clock(self.period, self.offset)
        ports["y"] = Output(port_shape(system.noutputs))
        if system.ninputs:
            ports["u"] = Input(port_shape(system.ninputs))
        if system.nstates:
            ports["x"] = State(
                np.broadcast_to(self.initial, system.nstates), discrete=self.period is not None
            )
        return ports

    def output(self, t: float, x: Signals, u: Signals) -> Array:
        return as_signal(self.system.output(t, _vector(x, "x"), _vector(u, "u")))

    def derivative(self, t: float, x: Signals, u: Signals) -> Array:
        return self._advance(t, x, u) if self.period is None else {}

    def update(self, t: float, x: Signals, u: Signals) -> Array:
        return {} if self.period is None else self._advance(t, x, u)

    def _advance(self, t: float, x: Signals, u: Signals) -> dict[str, Array]:
        return {"x": self.system.dynamics(t, x.x, _vector(u, "u"))} if self.system.nstates else {}


def _vector(signals: Signals, name: str) -> Array:
    return np.atleast_1d(getattr(signals, name, ()))
