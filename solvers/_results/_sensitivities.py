"""Split the run of a wide model into a plain run and its sensitivities."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from ...core._errors import UnknownNameError, suggest_names, warn
from .._compiler._case import nudge
from .._compiler._names import split_axes, split_index
from .._compiler._slots import Slot
from .._compiler._tangents._causes import NoSlopeError
from .._compiler._tangents._directions import Name
from .._compiler._tangents._instants import FIRED_AT, GRAZED, SHIFTS, SLID, TIED
from .._compiler._tangents._wide_model import Request
from .._expressions._graph import flat
from .._native._codes import POINTS
from ._angles import angle_slopes
from ._rests import Rest, rests_on_edges
from ._trajectory import Trajectory

_DOUBTS = {
    GRAZED: "{cause} only grazes its threshold, so there is no sensitivity to {parameter}: it is NaN from "
    "then on. Move a parameter a little, to either side of the graze.",
    TIED: "{cause}, and {parameter} moves it. The sensitivity from then on may hold to one side only. "
    "Move a parameter a little, so that the two times differ.",
}
_RESTING = (
    "{cause} rests exactly on a limit or a switch, and {parameter} moves it. The slopes to the two sides "
    "differ, and the sensitivity is at best one of them. Move a parameter a little."
)


class Sensitivities:
    """The slopes in a wide run. `times` are those asked for, if the run may have further rows."""

    def __init__(self, request: Request, wide: Trajectory, times: np.ndarray | None) -> None:
        self.request, self.wide, self._all_rows = request, wide, wide.rows
        if times is not None:
            kept = np.isin(wide.t, times)
            kept[-1:] |= wide.stopped_by is not None
            if not kept.all():
                self.wide = replace(wide, t=wide.t[kept], rows=wide.rows[kept])
        self._warned: set[str] = set()
        self._known_rests: dict[str | None, list[Rest]] = {}
        cause, time = self._note(SLID)
        if cause.any():
            raise NoSlopeError(
                f"At t = {time[0]:.6g}, the run slides along the switch in {self._cause(cause[0])}, which "
                "sensitivities cannot follow. Smooth the switch, as np.tanh(x / width) smooths np.sign(x), "
                "or take differences of two runs."
            )

    def plain(self) -> Trajectory:
        """Return the run as one of the plain model."""
        wide, model, places = self.wide, self.request.plain, self.request.wide.places
        equations, ending = model.equations, wide.ending
        stored = places[places < wide.rows.shape[1] - 2]
        added = wide.model.equations.event_count - equations.event_count
        guards = [k + added * (k >= equations.event_count) for k in range(len(equations.guards))]
        labels = {guard.label for guard in equations.guards[: equations.event_count]}
        return replace(
            wide,
            model=model,
            events={label: times for label, times in wide.events.items() if label in labels},
            rows=wide.rows.take(np.r_[0, 1, stored + 2], axis=1),
            ending=replace(
                ending,
                numbers=ending.numbers[places],
                guards=ending.guards[guards],
                pieces=ending.pieces[..., : 2 + POINTS * len(equations.channels)],
            ),
        )

    def moved(self, lane: int, by: float) -> Trajectory:
        """Return the plain run as its slopes foretell it, after a small step in one direction."""
        plain, (symbols, events) = self.plain(), self._all_slopes
        if not np.isfinite(changes := by * symbols[..., lane]).all():
            raise NoSlopeError("The run grazes a threshold.")
        plain.rows[:, 2:] += changes[:, : plain.rows.shape[1] - 2]
        plain.ending.numbers += changes[-1]
        times = {label: plain.events[label] + by * slopes[:, lane] for label, slopes in events.items()}
        return replace(plain, events=times)

    @cached_property
    def _all_slopes(self) -> tuple[np.ndarray, dict[str, np.ndarray]]:
        symbols = np.take(self.wide.model.equations.symbols, self.request.wide.places)
        return self._of_nodes(symbols), {label: self.of_event(label) for label in self.plain().events}

    def of_signal(self, name: str) -> np.ndarray:
        """Return a signal's slopes in all directions, which are the last axis. They are NaN after a graze."""
        slopes, (base, axes) = self._of_nodes(self.wide.nodes(name)), split_axes(name)
        return angle_slopes(self.wide[base], slopes, axes) if axes else slopes

    def _of_nodes(self, nodes: np.ndarray) -> np.ndarray:
        slopes = self.wide.evaluate(flat([self.request.wide.slopes(flat([nodes]))]))
        shape = (len(self.wide.t), *nodes.shape, len(self.request.scales))
        return self._unscaled(slopes.reshape(shape), self.wide.t)

    def of_event(self, label: str) -> np.ndarray:
        """Return the slopes of the times at which an event fired."""
        equations, times = self.wide.model.equations, self.wide.events[label]
        slopes = np.zeros((len(times), len(self.request.scales)))
        if SHIFTS in equations.places and len(times):
            own = [k for k, guard in enumerate(equations.guards) if guard.event and guard.label == label]
            margins = np.array([nudge(t) for t in times])
            after = np.searchsorted(self._all_rows[:, 0], times - margins / 2)
            rows = self._all_rows[np.minimum(after, len(self._all_rows) - 1), 2:]
            # A run with very many events has no rows left for the last ones.
            fired = (
                np.abs(rows[:, equations.places[FIRED_AT]][:, own] - times[:, None]) <= 2 * margins[:, None]
            )
            shifts = rows[:, equations.places[SHIFTS]].reshape(len(times), -1, slopes.shape[1])[:, own]
            slopes = shifts[np.arange(len(times)), fired.argmax(axis=1)]
            slopes[~fired.any(axis=1)] = np.nan
        return self._unscaled(slopes, times)

    def _unscaled(self, slopes: np.ndarray, times: np.ndarray) -> np.ndarray:
        slopes /= self.request.scales
        cause, time = self._note(GRAZED)
        for lane in np.flatnonzero(cause):
            slopes[times >= time[lane], ..., lane] = np.nan
        return slopes

    def pick(self, name: str, parameter: Name) -> np.ndarray:
        """Return what `Run.sensitivity` does, and warn where it is not a true slope."""
        lanes = self._lanes(parameter)
        is_event = name in self.wide.events and name not in self.wide.keys()  # noqa: SIM118
        slopes = (self.of_event if is_event else self.of_signal)(name)[..., lanes]
        for slot, message in _DOUBTS.items():
            cause, time = (row[lanes.ravel()] for row in self._note(slot))
            if cause.any():
                first = np.argmin(np.where(cause, time, np.inf))
                self._warn(time[first], message.format(cause=self._cause(cause[first]), parameter=parameter))
        for time, where, moved in self._rests(name if not is_event else None):
            if moved[lanes].any():
                self._warn(time, _RESTING.format(cause=where, parameter=parameter))
                break
        return slopes

    def _warn(self, time: float, text: str) -> None:
        if text not in self._warned:
            self._warned.add(text)
            warn(f"At t = {round(time, 12):.6g}, {text}")

    def _rests(self, name: str | None) -> list[Rest]:
        if name not in self._known_rests:
            read = [] if name is None else flat([self.wide.nodes(name)])
            self._known_rests[name] = rests_on_edges(self.request.wide, self.wide, read)
        return self._known_rests[name]

    def _lanes(self, parameter: Name) -> np.ndarray:
        lanes = self.request.lanes
        if isinstance(parameter, str | tuple) and parameter in lanes:
            return lanes[parameter]
        base, index = split_index(parameter) if isinstance(parameter, str) else (None, ())
        if base in lanes:
            try:
                return np.asarray(lanes[base][index])
            except IndexError:
                raise UnknownNameError(
                    f"{parameter} does not exist: {base} has shape {lanes[base].shape}."
                ) from None
        raise UnknownNameError(
            f"This run has no sensitivity to {parameter}. {suggest_names(parameter, map(str, lanes))}"
        )

    def _note(self, slot: Slot) -> np.ndarray:
        """Return the numbers of the causes that a slot has noted, and their times."""
        place = self.wide.model.equations.places.get(slot)
        return (
            self.wide.ending.numbers[place].reshape(2, -1)
            if place
            else np.zeros((2, len(self.request.scales)))
        )

    def _cause(self, number: float) -> str:
        return self.request.wide.causes[int(number) - 1]
