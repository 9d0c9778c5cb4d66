"""Signals against time: of a run, and as envelopes over a sweep."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import matplotlib.pyplot as plt
import numpy as np

from ...core import ParameterError
from ...core._errors import UnknownNameError
from ...core._drawing._canvas import as_text, one_axes
from ._run import Run, split_element
from .._compiler._equations import element_names

if TYPE_CHECKING:
    from .._sweeps._result import Sweep

_STYLES = ("-", "--", ":", "-.")
_EVENT_MARKERS = "vsDo^"
_MOST_COLORS = 10  # then the default cycle repeats
_MOST_LEGEND_ROWS = 8
_MOST_EVENT_LINES = 30
_LONGEST_LABEL = 26  # that fits beside a panel on one line


def plot_run(run: Run, names: Sequence[str], axes: Any, label: str | None) -> Any:
    names = names or _default_names(run)
    signals = [run[name] for name in names]
    axes, panels = _panels(axes, len(names), run._time_unit)
    for panel, name, values in zip(panels, names, signals, strict=True):
        for column, style in zip(_columns(values, 1), _styles(panel, values.shape[1:], label), strict=True):
            panel.plot(run.t, column, **style)
        _mark_events(panel, run.events)
        _finish(panel, name, run.unit(name))
    return axes


def plot_envelopes(sweep: "Sweep", names: Sequence[str], axes: Any, label: str | None) -> Any:
    names = names or list(sweep._units)[:4]
    if not names:
        raise ParameterError(
            "The sweep kept no signals. Name some in outputs=, or draw its measure by plot_map."
        )
    if not sweep.succeeded.any():
        raise ParameterError("No case of the sweep succeeded, so there is nothing to plot. See its failures.")
    signals = [_kept(sweep, name) for name in names]
    axes, panels = _panels(axes, len(names), sweep._time_unit)
    for panel, name, values in zip(panels, names, signals, strict=True):
        for cases, style in zip(_columns(values, 2), _styles(panel, values.shape[2:], label), strict=True):
            cases = np.ma.masked_invalid(cases)  # a case may have stopped early
            (median,) = panel.plot(sweep.t, np.ma.median(cases, axis=0), **style)
            band = cases.min(axis=0), cases.max(axis=0)
            panel.fill_between(sweep.t, *band, color=median.get_color(), alpha=0.22, linewidth=0)
        _finish(panel, name, sweep._units.get(name) or sweep._units.get(split_element(name)[0], ""))
    count, total = int(sweep.succeeded.sum()), sweep.succeeded.size
    title = f"median and range of {count}{f' of {total}' * (count < total)} cases"
    earlier = panels[0].get_title("left")
    panels[0].set_title(
        f"{earlier}; {title}" if earlier not in ("", title) else title, loc="left", size="small"
    )
    return axes


def _default_names(run: Run) -> list[str]:
    try:
        states = list(run._model.states)
    except ParameterError:  # a loaded run has no model
        states = []
    return (states or run.keys())[:4]


def _kept(sweep: "Sweep", name: str) -> np.ndarray:
    """Return a kept signal, or one of its elements, in the cases that succeeded."""
    base, index = (name, ()) if name in sweep._units else split_element(name)
    values: Any = sweep[base][sweep.succeeded]
    if base not in sweep._units:
        raise ParameterError(f"{name} is a measure, not a signal. Draw it by plot_map.")
    try:
        return values[:, :, *index]
    except IndexError:
        raise UnknownNameError(f"{name} does not exist: the signal has shape {values.shape[2:]}.") from None


def _panels(axes: Any, count: int, time_unit: str) -> tuple[Any, list[Any]]:
    """Return what the caller gets back, and a panel for each signal. One axes may take them all."""
    if not count:
        raise ParameterError("There are no signals to plot.")
    if axes is None:
        _, axes = plt.subplots(count, sharex=True, figsize=(8, 1 + 2 * count), layout="constrained")
    panels = [one_axes(panel) for panel in np.ravel(axes)]
    if len(panels) not in (1, count):
        raise ParameterError(
            f"There are {count} signals but {len(panels)} axes. Give one for each signal, or one for all."
        )
    panels[-1].set_xlabel(as_text(f"time ({time_unit})" if time_unit else "time"))
    return axes, panels * (count // len(panels))


def _columns(values: np.ndarray, leading: int) -> np.ndarray:
    """Return a signal element by element."""
    shape = values.shape
    return np.moveaxis(values.reshape(*shape[:leading], int(np.prod(shape[leading:]))), -1, 0)


def _signal_lines(panel: Any) -> list[Any]:
    return [line for line in panel.lines if str(line.get_gid()).startswith("signal")]


def _styles(panel: Any, shape: tuple[int, ...], label: str | None) -> list[dict[str, Any]]:
    """Colour tells the elements of a vector apart, and dashes the overlays. For scalars, colour does both."""
    lines = _signal_lines(panel)
    earlier = len({line.get_gid() for line in lines})
    beside_vectors = len(lines) > earlier
    elements = element_names("", shape)
    many, styles = len(elements) > _MOST_COLORS, []
    for index, element in enumerate(elements):
        style: dict[str, Any] = {"gid": f"signal{earlier}"}
        if element or beside_vectors:
            color = plt.colormaps["viridis"](0.9 * index / len(elements)) if many else f"C{index}"
            style |= {"color": color, "linestyle": _STYLES[earlier % len(_STYLES)]}
        if not many or index in (0, len(elements) // 2, len(elements) - 1):
            style["label"] = as_text(f"{'' if label is None else label} {element}".strip()) or "_"
        styles.append(style | ({"linewidth": 0.9} if many else {}))
    return styles


def _mark_events(panel: Any, events: dict[str, np.ndarray]) -> None:
    """Mark each event on the top edge, with a line down the panel unless there are too many to see past."""
    across = panel.get_xaxis_transform()
    for event, times in events.items():
        if not len(times):
            continue
        known = list(dict.fromkeys(line.get_label() for line in panel.lines if line.get_gid() == "event"))
        name = as_text(event)
        marker = _EVENT_MARKERS[[*known, name].index(name) % len(_EVENT_MARKERS)]
        look = {"color": "0.35", "markersize": 4, "clip_on": False, "gid": "event"}
        panel.plot(times, np.ones(len(times)), marker, transform=across, label=name, scaley=False, **look)
        if len(times) <= _MOST_EVENT_LINES:
            panel.vlines(times, 0, 1, transform=across, colors="0.6", linewidths=0.6, zorder=0)


def _finish(panel: Any, name: str, unit: str) -> None:
    """Label a panel. Where it holds different signals, their names go to the legend."""
    title = as_text(f"{name} ({unit})" if unit else name)
    lines = _signal_lines(panel)
    for line in lines:
        vars(line).setdefault("_signal", (title, as_text(name), line.get_label()))
    titles = list(dict.fromkeys(line._signal[0] for line in lines)) or [title]
    for line in lines if len(titles) > 1 else ():
        _, signal, own = line._signal
        if not own.startswith("_child"):
            line.set_label(f"{signal} {own * (own != '_')}".strip().replace(f"{signal} [", f"{signal}["))
    label = "\n".join(titles) if len(titles) <= 3 else ""
    panel.set_ylabel(
        label if len(label) <= _LONGEST_LABEL or len(titles) > 1 else "\n(".join(label.rsplit(" (", 1))
    )
    panel.grid(alpha=0.3)
    handles, labels = panel.get_legend_handles_labels()
    entries = dict(zip(labels, handles, strict=True))
    if 0 < len(entries) <= 3 * _MOST_LEGEND_ROWS:
        look = {"loc": "center left", "bbox_to_anchor": (1, 0.5), "fontsize": "small", "frameon": False}
        panel.legend(entries.values(), entries, ncols=1 + (len(entries) - 1) // _MOST_LEGEND_ROWS, **look)
    elif panel.get_legend():
        panel.get_legend().remove()
