"""What a block declares: signals, states, events and its clock."""

from dataclasses import KW_ONLY, dataclass
from typing import Any

from ._checks import (
    Array,
    as_integer,
    as_real,
    as_scalar,
    checked_keywords,
    require_nonnegative,
    require_positive,
)
from ._errors import ParameterError

Shape = tuple[int, ...]


def _as_shape(shape: int | Shape | None) -> Shape | None:
    if shape is None:
        return None
    return tuple(as_integer("shape", n, 0) for n in (shape if isinstance(shape, tuple | list) else [shape]))


class Port:
    """Base of everything that a block declares by name."""


@dataclass
class Input(Port):
    """A signal that a block reads, as ``u.<name>``.

    Parameters
    ----------
    shape : int or tuple, optional
        ``()`` is a scalar. By default the port takes the shape of what is wired to it.
    default : array_like, optional
        The value when nothing is wired. Without one, the port must be wired.
    unit : str
        Label for plots.
    quaternion : bool
        The signal is an attitude, so a value of zero is an error.
    """

    shape: int | Shape | None = None
    _: KW_ONLY
    default: Array = None
    unit: str = ""
    quaternion: bool = False

    def __post_init__(self) -> None:
        self.shape = (4,) if self.quaternion else _as_shape(self.shape)
        if self.default is not None:
            self.default = as_real("default", self.default, infinite=True)


@dataclass
class Output(Port):
    """A signal that a block's ``output`` method gives.

    Parameters
    ----------
    shape : int or tuple, optional
        By default, the shape of what ``output`` returns.
    unit : str
        Label for plots.
    continuous : bool
        In a block with a `Clock`, outputs are taken at the ticks and held, unless this is set.
    """

    shape: int | Shape | None = None
    _: KW_ONLY
    unit: str = ""
    continuous: bool = False

    def __post_init__(self) -> None:
        self.shape = _as_shape(self.shape)


class Validity(Output):
    """An output that measures how far a block's equations are from holding, such as a likely error.

    A run, trim or sweep in which the size of any of its elements passes `limit` gives one
    `ValidityWarning`, which names the block and the time.

    Parameters
    ----------
    message : str
        What is wrong and how to mend it. A field such as ``{:.0%}`` is given the peak value.
    limit : float
    relative_to : str, optional
        Another signal of the block. The value is then what that signal lacks, and counts as a share of
        the sum of their peaks.

    Examples
    --------
    >>> small_angle = Validity("sin x = x is off by {:.0%}. Keep the swing smaller.", limit=0.02)
    """

    def __init__(self, message: str, *, limit: float = 0.05, relative_to: str | None = None) -> None:
        super().__init__()
        try:
            message.format(1.0)
        except (AttributeError, LookupError, ValueError):
            raise ParameterError(
                f"message must be text with at most one field, such as {{:.0%}}, not {message!r}."
            ) from None
        self.message, self.limit, self.relative_to = message, as_scalar("limit", limit), relative_to
        require_positive("limit", self.limit)

    def __repr__(self) -> str:
        return f"Validity({self.message!r}, limit={self.limit}, relative_to={self.relative_to!r})"


@dataclass
class State(Port):
    """A state, read as ``x.<name>``. It can be wired like an output.

    Parameters
    ----------
    initial : array_like
        The initial value, which also sets the shape.
    like : str, optional
        An input whose shape the state is broadcast to.
    unit : str
        Label for plots.
    discrete : bool
        The state has no derivative: only ``update`` and ``reset`` change it.
    quaternion : bool
        The state is an attitude. It starts normalized, and linearizes as three small angles.
    """

    initial: Array = 0.0
    _: KW_ONLY
    like: str | None = None
    unit: str = ""
    discrete: bool = False
    quaternion: bool = False

    def __post_init__(self) -> None:
        self.initial = as_real("initial", self.initial)


@dataclass
class Delayed(Port):
    """An earlier value of one of the block's inputs, read as ``u.<name>``.

    Parameters
    ----------
    source : str
        The input's name.
    by : float or sequence of float
        The delay. Several delays add a leading axis.
    history : array_like or callable, optional
        The input before the start, as a value or ``f(t)``. By default, its value just before the start.
    """

    source: str
    by: Array
    history: Any = None

    def __post_init__(self) -> None:
        self.by = as_real("delay", self.by)
        require_nonnegative("delay", self.by)
        if self.history is not None and not callable(self.history):
            self.history = as_real("history", self.history)


@dataclass
class Clock(Port):
    """Makes a block sampled, with ticks at ``offset + k * period`` for k = 0, 1, ...

    At tick k the block's outputs become ``output(t, x[k], u)`` and are held, and
    ``x[k + 1] = update(t, x[k], u)``. Before the first tick the outputs hold the value that they
    would have had just before the start.

    Parameters
    ----------
    period, offset : float
    """

    period: float
    offset: float = 0.0

    def __post_init__(self) -> None:
        self.period = as_scalar("period", self.period)
        self.offset = as_scalar("offset", self.offset)
        require_positive("period", self.period)
        require_nonnegative("offset", self.offset)


@dataclass
class Random(Port):
    """Standard normal numbers, read as ``u.<name>``, drawn at each tick of the block's `Clock` and held.

    Parameters
    ----------
    shape : int or tuple
    seed : int, optional
        By default the block's path is the seed, so that no two blocks share their noise.
    like : str, optional
        An input whose shape the numbers are broadcast to.
    """

    shape: int | Shape = ()
    _: KW_ONLY
    seed: int | None = None
    like: str | None = None

    def __post_init__(self) -> None:
        self.shape = _as_shape(self.shape) or ()
        if self.seed is not None:
            self.seed = as_integer("seed", self.seed, 0)


@dataclass
class Event(Port):
    """A zero crossing of the value that the block's ``crossing`` method gives under this name.

    The solver locates the crossing, records its time and applies the block's ``reset``. Each element
    of an array crosses on its own, and resets only its own element of a state of the same shape.

    Parameters
    ----------
    direction : {0, 1, -1}
        Any crossing, only rising ones, or only falling ones.
    stop : bool
        End the run at the event.
    at_start : bool
        Also fire if the value is already past zero at the start, or still is after the reset.
        This suits a mode switch, whose value says that the mode is wrong. It needs a direction.
    transient : float, optional
        The event starts a violent motion that lasts this long. Error control follows it; a run in which
        a longer fixed step meets it is refused.
    """

    direction: int = 0
    _: KW_ONLY
    stop: bool = False
    at_start: bool = False
    transient: float | None = None

    def __post_init__(self) -> None:
        if self.direction not in (-1, 0, 1):
            raise ParameterError(
                f"direction must be 0 (any), 1 (rising) or -1 (falling), not {self.direction!r}."
            )
        if self.at_start and not self.direction:
            raise ParameterError("at_start needs direction=1 or direction=-1.")
        if self.transient is not None:
            require_positive("transient", as_scalar("transient", self.transient))


for _port in Port.__subclasses__():
    _port.__init__ = checked_keywords(_port.__init__)  # type: ignore[method-assign]
