"""What `tune` is asked to achieve."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

from ...core import Array, ParameterError, as_real, as_scalar, require_positive


def _check_positive(goal: object, *names: str) -> None:
    for name in names:
        if (value := getattr(goal, name)) is not None:
            require_positive(name, as_scalar(name, value))


@dataclass(frozen=True, eq=False)
class MarginGoal:
    """The least margins at a wire, as `flexcraft.solvers.margins` finds them.

    Parameters
    ----------
    wire : str
    gain : float or None
        The factor by which the gain must be free to rise, and to fall: 2 is 6 dB.
    phase_degrees, delay : float or None
    options : dict, optional
        ``open``, ``at``, ``t`` or ``parameters``, as for `linearize`.

    Examples
    --------
    >>> MarginGoal("wheels.u[2]", gain=2, phase_degrees=40).phase_degrees
    40
    """

    wire: str
    gain: float | None = 2.0
    phase_degrees: float | None = 30.0
    delay: float | None = None
    _: KW_ONLY
    options: Mapping[str, Any] | None = None

    def __post_init__(self) -> None:
        _check_positive(self, "gain", "phase_degrees", "delay")
        if self.gain is not None and self.gain <= 1:
            raise ParameterError(f"gain is a factor above 1, not {self.gain}. For 6 dB, give 2.")
        if self.gain is None and self.phase_degrees is None and self.delay is None:
            raise ParameterError("Give at least one of gain, phase_degrees and delay.")


@dataclass(frozen=True, eq=False)
class PeakGainGoal:
    """A stable model whose largest gain over frequency is small. For vectors, the largest singular value.

    Parameters
    ----------
    inputs, outputs : str or list of str
        As for `linearize`.
    below : float, optional
        Without it, the gain is made as small as the other goals allow.
    band : (float, float), optional
        The frequencies that count, in rad/s.
    options : dict, optional
        ``open``, ``at``, ``t`` or ``parameters``, as for `linearize`.
    """

    inputs: str | Sequence[str]
    outputs: str | Sequence[str]
    below: float | None = None
    _: KW_ONLY
    band: tuple[float, float] | None = None
    options: Mapping[str, Any] | None = None

    def __post_init__(self) -> None:
        _check_positive(self, "below")
        if self.band is not None:
            band = as_real("band", self.band, infinite=True)
            if band.shape != (2,) or not 0 <= band[0] < band[1]:
                raise ParameterError(f"band must be (lowest, highest) in rad/s, not {self.band!r}.")


@dataclass(frozen=True, eq=False)
class NoiseGoal:
    """A small steady RMS under the model's noise, as `flexcraft.solvers.noise_budget` finds it.

    Parameters
    ----------
    output : str
        For a vector, each element counts.
    below : float, optional
        Without it, the RMS is made as small as the other goals allow.
    options : dict, optional
        ``open``, ``at``, ``t`` or ``parameters``, as for `linearize`.
    """

    output: str
    below: float | None = None
    _: KW_ONLY
    options: Mapping[str, Any] | None = None

    def __post_init__(self) -> None:
        _check_positive(self, "below")


@dataclass(frozen=True, eq=False)
class SettlingGoal:
    """An early time from which a signal stays near its target, to the end of a run.

    Parameters
    ----------
    signal : str
        For a vector, each element counts.
    t : float or array_like
        The end of the run, or its output times. The signal is judged at those.
    within : float
        How near, in the signal's own unit.
    below : float, optional
        The latest time. Without it, the time is made as early as the other goals allow.
    target : array_like
    options : dict, optional
        For `simulate`, such as ``initial`` or ``parameters``.
    """

    signal: str
    t: Array
    within: float
    below: float | None = None
    _: KW_ONLY
    target: Array = 0.0
    options: Mapping[str, Any] | None = None

    def __post_init__(self) -> None:
        require_positive("within", as_scalar("within", self.within))
        _check_positive(self, "below")
        as_real("target", self.target)
        if self.below is not None and self.below >= as_real("t", self.t).max(initial=0):
            raise ParameterError(
                f"The run must go on past {self.below:g} to show that the signal has settled."
            )


@dataclass(frozen=True, eq=False)
class LimitGoal:
    """A signal that stays near a target, by default zero, throughout a run.

    Parameters
    ----------
    signal : str
        For a vector, each element counts.
    t : float or array_like
        The end of the run, or its output times. The signal is judged at those, so later ones skip the start.
    below : float, optional
        The largest distance. Without it, the distance is made as small as the other goals allow.
    target : array_like
    options : dict, optional
        For `simulate`, such as ``initial`` or ``parameters``.
    """

    signal: str
    t: Array
    below: float | None = None
    _: KW_ONLY
    target: Array = 0.0
    options: Mapping[str, Any] | None = None

    def __post_init__(self) -> None:
        _check_positive(self, "below")
        as_real("target", self.target)


@dataclass(frozen=True, eq=False)
class CostGoal:
    """A small value of the user's own function.

    Parameters
    ----------
    cost : callable
        Returns a number. With `t` it takes a `Run`. Without, it takes a dict to pass on as ``parameters=``.
    t : float or array_like, optional
        The end of the run, or its output times.
    below : float, optional
        Without it, the cost is made as small as the other goals allow.
    options : dict, optional
        For `simulate`, such as ``initial`` or ``parameters``.
    """

    cost: Callable[[Any], float]
    t: Array = None
    below: float | None = None
    _: KW_ONLY
    options: Mapping[str, Any] | None = None

    def __post_init__(self) -> None:
        if not callable(self.cost):
            raise ParameterError(f"cost must be a function that returns a number, not {self.cost!r}.")
        if self.below is not None:
            as_scalar("below", self.below)


Goal = MarginGoal | PeakGainGoal | NoiseGoal | SettlingGoal | LimitGoal | CostGoal
