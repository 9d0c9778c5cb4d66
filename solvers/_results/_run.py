"""The results of a run."""

import os
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ...core import DiagramError, ParameterError, UnknownNameError, suggest_names
from ...core._checks import checked_keywords
from ...core._units import shown_in, speed_factor
from .._compiler._names import split_axes
from ._angles import about_mean
from ._files import columns, save
from ._history import History
from ._sensitivities import Sensitivities
from ._spectra import spectrum
from ._trajectory import Trajectory


class _Events(dict[str, np.ndarray]):
    def __missing__(self, name: str) -> np.ndarray:
        raise UnknownNameError(f"{name} is not an event. {suggest_names(name, self)}")


class Run:
    """The results of `simulate`. ``run["hub.rate"]`` is any port or state, with time first.

    ``run["hub.rate[2]"]`` picks an element. ``run["hub.attitude[z]"]`` picks one of a quaternion's rotation
    vector, in radians, and ``"[xyz]"`` all three. Signals are worked out from the states when asked for.

    Attributes
    ----------
    name : str
        The diagram's name.
    t : ndarray
        The output times.
    events : dict
        The times at which each event fired, by path.
    stopped_by : str or None
        The event that ended the run.
    method : str
        The method that took the last step.
    notes : tuple of str
        Any change of method, in words.
    steps, evaluations : int
        The accepted steps, and the evaluations of the derivative.
    parameters : dict
        The parameters that this run changed.
    """

    def __init__(self, history: History, sensitivities: Sensitivities | None = None) -> None:
        self._history, self._sensitivities = history, sensitivities
        self.name, self.t, self.events = history.name, history.t, _Events(history.events)
        self.method, self.notes, self.stopped_by = history.method, history.notes, history.stopped_by
        self.steps, self.evaluations, self.parameters = history.steps, history.evaluations, history.parameters

    def __getitem__(self, name: str) -> np.ndarray:
        return self._history[name]

    def __contains__(self, name: str) -> bool:
        try:
            self.unit(name)
        except DiagramError:
            return False
        return True

    def __iter__(self) -> Iterator[str]:
        return iter(self.keys())

    def keys(self) -> list[str]:
        """Return the path of every port and state."""
        return self._history.keys()

    def _ipython_key_completions_(self) -> list[str]:
        return self.keys()

    def unit(self, name: str) -> str:
        """Return the unit that a port declares, or else the one that reaches it along its wire."""
        return self._history.unit(name)

    def sensitivity(self, name: str, parameter: str | tuple[str, ...]) -> np.ndarray:
        """Return the derivative of a signal, at each output time, with respect to a parameter.

        Parameters
        ----------
        name : str
            A port or state. For an event, the result is the derivative of each time at which it fired.
        parameter : str or tuple of str
            One of those that `simulate` was given as ``sensitivities=``, or an element of one.

        Returns
        -------
        ndarray
            Shaped like the signal. The axes of a parameter that is an array come last.

        Warns
        -----
        FlexcraftWarning
            Where there is no derivative: after a graze it is NaN, and after a tie with a tick one-sided.
        """
        return sensitivities_of(self).pick(name, parameter)

    @checked_keywords
    def spectrum(
        self, name: str, *, segments: int = 16, unit: str | None = None, frequency_unit: str = "rad/s"
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return frequencies, and a signal's power spectral density at them, by Welch's method.

        The density is one-sided and per unit of frequency, so its integral is the variance. Output times
        must be even.

        Parameters
        ----------
        name : str
            Angles, as in ``"hub.attitude[x]"``, are about the body axes from the mean attitude.
        segments : int
            How many stretches of the run are averaged. More give less scatter, but coarser frequencies.
        unit : str, optional
            For an angle or its rate, as in `plot`.
        frequency_unit : "rad/s", "Hz" or "rpm"
        """
        ((factor, _),) = shown_in(unit, [name], [self.unit(name)])
        per_radian, (base, axes) = speed_factor("frequency_unit", frequency_unit), split_axes(name)
        values = about_mean(self[base], axes) if axes and base in self else self[name]
        frequencies, density = spectrum(self.t, values * factor, segments)
        return frequencies * per_radian, density / per_radian

    def to_dataframe(self, *names: str) -> Any:
        """Return signals as a pandas DataFrame, with time as the index and a column for each element.

        Parameters
        ----------
        *names : str
            By default, every port and state.
        """
        try:
            import pandas
        except ImportError:
            raise ParameterError("to_dataframe needs pandas. Run: pip install pandas") from None
        return pandas.DataFrame(
            columns(self._history, names or self.keys()), index=pandas.Index(self.t, name="t")
        )

    @checked_keywords
    def save(self, path: str | os.PathLike[str], *names: str) -> None:
        """Write signals to a file, which is replaced only once the new one is whole.

        Parameters
        ----------
        path : str or path
            Its ending chooses the format: ``.npz``, which `load_run` reads again; ``.mat``, with
            ``t`` and the structs ``signals`` and ``events``; or ``.csv``.
        *names : str
            By default, every port and state.
        """
        save(self._history, path, names or self.keys())

    @checked_keywords
    def plot(
        self,
        *names: str,
        axes: Any = None,
        label: str | None = None,
        unit: str | Sequence[str | None] | None = None,
    ) -> Any:
        """Plot signals against time, one panel each, with events marked.

        Parameters
        ----------
        *names : str
            Ports or states. By default, the first few states.
        axes : matplotlib axes, optional
            One for each name, or one for all. Pass what an earlier call returned to overlay two runs.
        label : str, optional
            This run's name in the legend.
        unit : str or list, optional
            "deg", "arcmin", "arcsec", "mrad" or "urad" for angles and their rates; or, for rates alone, one
            such as "deg/s", "deg/h", "Hz" or "rpm". An attitude then shows as its three angles, and other
            signals stay as they are. A list has one for each name, or None.

        Returns
        -------
        The axes: one, or an array of them for several names.
        """
        from ._plots import plot_run

        return plot_run(self._history, names, axes, label, unit)

    @checked_keywords
    def animate(
        self,
        *,
        file: str | os.PathLike[str] | None = None,
        frames: int = 60,
        fps: float = 15.0,
        magnify: float = 1.0,
        follow: bool = True,
        axes: Any = None,
    ) -> Any:
        """Show the bodies as they move and bend, in three dimensions.

        Parameters
        ----------
        file : path, optional
            Save the animation as a ``.gif``.
        frames : int
            How many pictures. Each shows the output time nearest to an even spacing.
        fps : float
            Frames a second.
        magnify : float
            Multiplies elastic deflections and slosh, but not rigid motion or the angles of joints.
        follow : bool
            Keep the first hub's origin in place. The axes stay parallel to the world's.
        axes : matplotlib 3-D axes, optional
            Their ``view_init`` sets the viewpoint.

        Returns
        -------
        matplotlib.animation.FuncAnimation
            It plays in a notebook. In a script, keep it in a variable and call ``plt.show()``.
        """
        from ._animation import animate

        return animate(trajectory_of(self), file, frames, fps, magnify, follow, axes)

    def __repr__(self) -> str:
        span = f"t = {self.t[0]:g} to {self.t[-1]:g}, " if len(self.t) else ""
        facts = f"<Run {self.name!r}: {span}{len(self.t)} samples, {self.steps} steps of {self.method}>"
        return "\n".join([facts, *self.notes])


def sensitivities_of(run: Run) -> Sensitivities:
    if run._sensitivities is None:
        raise ParameterError(
            'That run has no sensitivities. Ask for them from its start: sensitivities=["law.damping"].'
        )
    return run._sensitivities


def trajectory_of(run: Run) -> Trajectory:
    """Return a run's stored states and its model."""
    if not isinstance(run._history, Trajectory):
        raise ParameterError("A loaded run has results but no model. Simulate again.")
    return run._history
