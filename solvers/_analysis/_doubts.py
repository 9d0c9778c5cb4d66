"""Warnings for a linear model that would lead to a wrong verdict on stability."""

from contextlib import suppress
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from ...core import DesignError
from .._compiler._names import listing
from ._delays import exact_spectrum, pade_error
from ._edges import Edges, edges_of
from ._loop import Loop, spectrum_of
from ._slopes import Slopes
from ._spectrum import pole_text
from ._system import System, system_of

_NOTICEABLE = 0.05  # error in a margin
_MEND = "Raise pade. In margins(diagram, wire), delays are exact."
_exact: WeakKeyDictionary[Any, tuple[np.ndarray, Slopes, int]] = WeakKeyDictionary()


def hidden_instability(L: System, rest: System, wire: str, as_data: bool) -> str | None:
    """Return a warning if the model is unstable in a way that its loop transfer function cannot show."""
    with suppress(DesignError):  # no verdict, so none to correct
        if (spectrum := exact_spectrum(rest)).unstable:
            shares = np.abs(spectrum.left * spectrum.right)[: len(rest.states), np.argmax(spectrum.excess)]
            names = listing(rest.states[k] for k in np.argsort(-shares) if shares[k] >= shares.max() / 4)
            return (
                f"The model is unstable outside the loop at {wire}, with a pole at "
                f"{pole_text(spectrum.worst)} in {names}. No margin of this loop shows that. "
                "Mend that part first, or pass check=False."
            )
        if as_data and (spectrum := exact_spectrum(L.closed())).unstable:
            return (
                f"The closed loop is unstable, with a pole at {pole_text(spectrum.worst)}, so margins "
                f"read off the response at {wire} mean nothing. Find stable gains, or pass check=False."
            )
    return None


def pade_doubt(exact: Slopes, approximate: Slopes, order: int, broken: bool) -> str | None:
    """Return a warning if the true delays give another verdict. A `broken` wire is closed for it."""
    try:
        true, seeming = (spectrum_of(s.closed() if broken else s.alone()) for s in (exact, approximate))
    except DesignError as error:
        return f"pade={order} could not be checked against the exact delay. {error}"
    if true.unstable != seeming.unstable:
        pole = (true if true.unstable else seeming).worst
        if exact.ticks:
            apart = abs(true.excess.max() - seeming.excess.max()) > 1e-3
        else:  # right at the edge, the least error tips the verdict
            error_there = pade_error(order, abs(pole) * max(delay for _, delay in exact.delays))
            apart = error_there > 0.01 or not true.order
        if apart:
            verdict = "hides an" if true.unstable else "shows a false"
            return f"pade={order} {verdict} unstable pole at {pole_text(pole)}. {_MEND}"
    return None


def remember_exact(system: Any, exact: Slopes, order: int) -> None:
    """Keep the true loop behind a python-control system in which delays are approximated."""
    _exact[system] = system_of("loop", system).matrix, exact, order


def margin_doubt(system: Any, given: Edges) -> str | None:
    """Return a warning if a system came from `loop_transfer`, and its true delays give other margins."""
    if system not in _exact or not np.array_equal(_exact[system][0], system_of("loop", system).matrix):
        return None
    _, exact, order = _exact[system]
    with suppress(DesignError):  # loop_transfer has warned of it
        (loop := Loop.of(exact)).require_stable()
        right = edges_of(loop)[0]
        for name in ("gain", "lower_gain", "phase_degrees", "delay"):
            wanted, found = getattr(right, name), getattr(given, name)
            if not np.isclose(found, wanted, rtol=_NOTICEABLE, atol=1e-6):
                return (
                    f"pade={order} gives a {name.removesuffix('_degrees').replace('_', ' ')} margin of "
                    f"{found:.4g}, where the exact delay gives {wanted:.4g}. {_MEND}"
                )
    return None
