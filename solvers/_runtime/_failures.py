"""Say why a run stopped, in the diagram's own names."""

from typing import Any

import numpy as np

from .._compiler._audit import first_fault
from .._expressions._evaluate import evaluate_all
from .._native._codes import Method, Status
from ._session import Session


def explain(session: Session, status: Status) -> tuple[str, Any]:
    """Return the message for a status, and the exception behind it if there is one."""
    w, equations = session.w, session.equations
    when = f"At t = {w.t:.10g},"
    status = Status.ACCUMULATING if status == Status.SLIDING else status
    if status in (Status.ACCUMULATING, Status.CHATTERING):
        return f"{when} {_too_many_events(session, status)}", None
    x = session.numbers()[: w.n]
    huge = w.n and not np.abs(x).max() < 1e100
    if status == Status.NOT_FINITE and not huge:
        point = equations.point(min(max(w.trial_time, w.early), w.late), session.numbers("trial"))
        if fault := first_fault(equations, session.case.blocks, point):
            return f"{when} {fault[0]}", fault[1]
    if not w.n:
        return f"{when} a signal is not finite, or changes too fast to follow.", None
    values = evaluate_all(
        equations.graph, equations.rhs, equations.point(w.t, session.numbers()), lenient=True
    )
    rates = np.abs([values[node] for node in equations.rhs])
    with np.errstate(all="ignore"):
        index = int(np.argmax(np.abs(x) if huge else rates / (session.options.atol / w.rtol + np.abs(x))))
    state = equations.state_label(index)
    if status == Status.TOO_SLOW:
        return f"{when} {_too_slow(session, state)}", None
    mend = "Use a shorter step, or check" if session.method == "RK4" else "Check"
    return (
        f"{when} the run diverges: {state} has reached {x[index]:.3g} and changes at "
        f"{rates[index]:.3g} per unit of "
        f"time. {mend} the signs and gains of the feedback around it."
    ), None


def _too_many_events(session: Session, status: Status) -> str:
    guard = session.equations.guards[session.w.culprit]
    if status == Status.ACCUMULATING and not guard.switch:
        return (
            f"the events of {guard.label} accumulate: they chatter ever closer together, "
            "so time cannot pass this "
            "point. Give the switch some hysteresis, add a mode for rest, or stop the run with an event."
        )
    limit = (
        ""
        if status == Status.ACCUMULATING
        else f" To go on regardless, raise max_events ({session.w.max_events:g})."
    )
    return (
        f"{guard.label} chatters: it switches back and forth too often for the run to end. Give the switch "
        f"some hysteresis or a sample period, or smooth it, as np.tanh(x / width) smooths np.sign(x).{limit}"
    )


def _too_slow(session: Session, state: str) -> str:
    equations = session.equations
    switching = {guard.label for guard in equations.guards}
    switching |= {path for path, kernel in equations.circuit.kernels.items() if kernel.refusals}
    chatter = (
        f" If a switch in {', '.join(sorted(switching))} chatters, smooth it or add hysteresis."
        if switching
        else ""
    )
    stiff = (
        ' If the problem is stiff, use method="auto" or "Radau".'
        if session.options.method != "auto" and session.w.method <= Method.RK4
        else ""
    )
    return (
        "the steps are so short that the run would need more than max_steps "
        f"({session.options.max_steps:g}). "
        f"The fastest state is {state}; check that it is not diverging.{chatter}{stiff} Otherwise "
        "raise max_steps."
    )
