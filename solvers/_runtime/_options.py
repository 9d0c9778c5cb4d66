"""Check the arguments of a run."""

import os
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from ...core import ParameterError
from ...core._checks import as_real, as_scalar, require_positive
from ...core._errors import suggest_names
from .._native._codes import Method

METHODS = {"DOP853": Method.DOP853, "BS3": Method.BS3, "RK4": Method.RK4, "Radau": Method.RADAU}
METHODS |= {"exponential": Method.EXPONENTIAL, "BDF": Method.PYTHON, "LSODA": Method.PYTHON}
DEFAULT_TIMES = 1001


class _Default(float):
    """A default that can be told from the same number given by the caller."""


DEFAULT_ATOL: float = _Default(1e-10)


@cache
def _memory_limit() -> float:
    try:
        return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2
    except (AttributeError, ValueError):
        return 8e9


def positive(name: str, value: Any) -> float:
    if type(value) not in (float, int, _Default) or not value > 0:
        value = as_scalar(name, value, infinite=True)
        require_positive(name, value)
    return float(value)


@dataclass
class Options:
    """The checked keywords of `simulate`."""

    method: str
    rtol: float
    atol: float
    step: Any
    max_step: Any
    max_steps: float
    max_events: float
    max_bytes: Any
    progress: bool
    resolve: bool = False

    def __post_init__(self) -> None:
        methods = ("auto", *METHODS)
        if self.method not in methods:
            raise ParameterError(f"There is no method {self.method!r}. {suggest_names('', methods)}")
        if (self.method == "RK4") != (self.step is not None):
            raise ParameterError(
                'method="RK4" and step= go together. Other methods choose their steps; see max_step.'
            )
        self.follows_scale = isinstance(self.atol, _Default) and self.method != "RK4"
        self.rtol, self.atol = positive("rtol", self.rtol), positive("atol", self.atol)
        if not 1e-14 <= self.rtol < 1 or self.atol == np.inf:
            raise ParameterError(
                f"rtol must be from 1e-14 to below 1, and atol finite; not {self.rtol} and {self.atol}."
            )
        self.max_step = np.inf if self.max_step is None else positive("max_step", self.max_step)
        if self.step is not None:
            self.max_step = min(self.max_step, positive("step", as_scalar("step", self.step)))
        self.max_steps = positive("max_steps", self.max_steps)
        self.max_events = positive("max_events", self.max_events)
        self.max_bytes = _memory_limit() if self.max_bytes is None else positive("max_bytes", self.max_bytes)

    def check_memory(self, what: str, size: float) -> None:
        if size > self.max_bytes:
            raise ParameterError(
                f"{what} would take {size / 1e9:.3g} GB, and the limit is {self.max_bytes / 1e9:.3g} GB. "
                "Ask for less, or raise max_bytes."
            )


class Span(NamedTuple):
    """The start and the output times. With `even`, they were made from an end time."""

    start: float
    times: np.ndarray
    even: bool
    sides: bool  # add rows for the two sides of each jump


def output_times(t: Any, start: float | None, options: Options) -> Span:
    if hasattr(t, "__len__") and not isinstance(t, str) and getattr(t, "shape", None) != ():
        options.check_memory(f"{len(t):.3g} output times", 32.0 * len(t))  # before a lazy range is expanded
    times = as_real("t", t)
    if not times.ndim:
        start = 0.0 if start is None else start
        if not times > start:
            raise ParameterError(f"The end time must be after the start, {start:g}, but is {times:g}.")
        return Span(start, np.linspace(start, times, DEFAULT_TIMES), True, True)
    if options.resolve:
        raise ParameterError(
            "resolve=True chooses the output times. Give t as an end time, or leave resolve out."
        )
    if times.ndim > 1 or not times.size:
        raise ParameterError(
            f"t must be an end time or a list of output times, not an array of shape {times.shape}."
        )
    if np.count_nonzero(backwards := times[1:] < times[:-1]):
        k = int(np.argmax(backwards))
        raise ParameterError(
            f"The times in t must be sorted, but {times[k]:g} comes before {times[k + 1]:g}."
        )
    start = min(0.0, float(times[0])) if start is None else start
    if times[0] < start - 1e-15 * abs(start):
        raise ParameterError(f"The first output time, {times[0]:g}, is before the start, {start:g}.")
    return Span(start, times, False, False)
