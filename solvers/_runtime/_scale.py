"""Fit the default absolute tolerance to states that are too small for it."""

from weakref import WeakKeyDictionary

import numpy as np

from .._compiler._equations import Equations
from .._compiler._slots import Slot, SlotKind
from .._expressions._evaluate import evaluate_all
from .._expressions._rounding import rounding
from .._native._codes import SIZE_ROWS
from .._results._trajectory import Trajectory
from ._session import Session

_FINER = 100  # a small state's absolute tolerance, in units of rtol times its size
_ROUGH = 0.005  # the sum of the estimates, as a part of the size. The true error is about a tenth of it.
_MANY = 8
_groups: WeakKeyDictionary[Equations, np.ndarray] = WeakKeyDictionary()


def _shared_scales(equations: Equations) -> np.ndarray:
    """Return where each group of states starts. A state of a body, or with a unit, is one quantity.

    So is a long vector of a library block. High modes are thus judged beside the low ones. Other elements
    may be anything, and stand alone.
    """
    starts: list[int] = []
    for path, name in equations.states:
        place, interface = (
            equations.places[Slot(SlotKind.STATE, path, name)],
            equations.circuit.interfaces[path],
        )
        state, is_body = interface.states[name], any("." in wire for wire in interface.inputs)
        is_modal = place.stop - place.start >= _MANY and equations.circuit.kernels[path].memory is None
        # A quaternion's first element says nothing of the size of a turn.
        groups = 2 if state.quaternion else 1 if state.unit or is_body or is_modal else None
        starts += range(place.start, place.stop)[:groups]
    covered = sum(equations.signals[key].size for key in equations.states)
    return np.array(starts + list(range(covered, equations.n)), int)


def finer_tolerances(session: Session, trajectory: Trajectory, again: bool) -> np.ndarray | None:
    """Return new absolute tolerances if a state that really moves was followed too roughly for its size.

    A rough pass may have swollen the sizes, so `again` asks whether they have shrunk since.
    """
    w, equations = session.w, session.equations
    if not w.tiny or not w.steps or not w.n:
        return None
    peak, errors, probed, _ = session.arrays["sizes"].reshape(SIZE_ROWS, -1)[:, : w.n]
    if not again and not np.count_nonzero(probed[errors > _ROUGH * peak] == np.inf):
        return None
    small, atols = (probed == np.inf) & (peak < w.tiny), session.arrays["atols"][: w.n]
    own = sum(equations.signals[key].size for key in equations.states)
    small[own:] = False  # sensitivities take the tolerance of their states
    starts = _groups.get(equations)
    if starts is None:
        starts = _groups[equations] = _shared_scales(equations)
    sizes = np.repeat(np.maximum.reduceat(peak, starts), np.diff(starts, append=w.n))
    small &= (sizes < w.tiny) & (sizes > 0)
    wanted, rough = _FINER * w.rtol * sizes, small & (again or errors > _ROUGH * sizes)
    if not (rough & (5 * wanted < atols)).any():
        return None
    wanted = np.maximum(wanted, _floors(trajectory, peak, w.t - w.start, w.steps))
    finer = np.where(small, np.minimum(atols, wanted), atols)[:own]
    return np.append(finer, finer.repeat(w.n // own - 1)) if (rough & (5 * wanted < atols)).any() else None


def _floors(trajectory: Trajectory, peak: np.ndarray, duration: float, steps: int) -> np.ndarray:
    """Return the least error of a step that rounding allows each state. It is infinite for mere noise."""
    equations = trajectory.model.equations
    known = trajectory.known(np.unique(np.linspace(0, len(trajectory.t) - 1, 12).astype(int)))
    values = evaluate_all(equations.graph, equations.rhs, known, lenient=True)
    rates = np.array([np.abs(values[node]).max() for node in equations.rhs])
    noise = np.zeros(equations.n, bool)
    while True:  # what only noise drives is noise
        doubts = {equations.x[k]: peak[k] for k in np.flatnonzero(noise)}
        blur = np.array([np.max(bound) for bound in rounding(equations.graph, equations.rhs, values, doubts)])
        found = noise | ((rates < 3 * blur) & (peak < 3 * blur * duration))
        if (found == noise).all():
            return np.where(noise, np.inf, blur * duration / steps)
        noise = found
