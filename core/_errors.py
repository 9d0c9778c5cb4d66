"""Errors and warnings."""

import sys
import warnings
from collections.abc import Iterable
from difflib import get_close_matches
from typing import Any


class FlexcraftError(Exception):
    """Base of every error that flexcraft raises on purpose."""


class ParameterError(FlexcraftError, ValueError):
    """A parameter or argument has a value that cannot be used."""


class KeywordError(ParameterError, TypeError):
    """A call has an unknown, missing or surplus argument."""


class DiagramError(FlexcraftError, ValueError):
    """Blocks are defined or wired in a way that has no meaning."""


class UnknownNameError(DiagramError, KeyError):
    """No block, port, state or parameter has this name."""

    __str__ = Exception.__str__  # KeyError would quote the message


class FrozenError(FlexcraftError, AttributeError):
    """Something tries to change a block."""


class FileError(FlexcraftError, OSError):
    """A file cannot be written or read."""


class DesignError(FlexcraftError, ValueError):
    """A design or analysis problem has no solution, or none was found."""


class SimulationError(FlexcraftError, RuntimeError):
    """A run could not go on.

    Attributes
    ----------
    run : Run
        The results up to the failure.
    time : float
        When it failed.
    """

    def __init__(self, message: str, run: Any = None, time: float | None = None) -> None:
        super().__init__(message)
        self.run = run
        self.time = time


class FlexcraftWarning(UserWarning):
    """Base of every warning that flexcraft gives."""


class TraceWarning(FlexcraftWarning):
    """A block cannot be compiled, so it runs as Python: correctly, but slowly."""


class ValidityWarning(FlexcraftWarning):
    """A block has left the range in which its equations hold, so the results are likely wrong."""


def warn(message: str, category: type[Warning] = FlexcraftWarning) -> None:
    """Give a warning of some `category` at the caller's line, however deep inside flexcraft this is."""
    level, frame = 2, sys._getframe(1)
    while frame.f_back and frame.f_globals.get("__name__", "").startswith(__name__.partition(".")[0] + "."):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, category, stacklevel=level)


def suggest_names(name: object, known: Iterable[str], *, prefix: str = "", limit: int = 12) -> str:
    """Return a sentence that offers the near names, or else up to `limit` known ones, each after `prefix`."""
    names = list(known)
    near = get_close_matches(str(name), names, n=3, cutoff=0.7)
    if near:
        return f"Did you mean {' or '.join(prefix + key for key in near)}?"
    if not names:
        return "There are none."
    listed = ", ".join(prefix + key for key in names[:limit])
    return f"Choose from: {listed}{', ...' if len(names) > limit else ''}."
