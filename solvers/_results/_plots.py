"""Signals against time."""

from collections.abc import Callable, Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np

from ...core import ParameterError
from ...core._drawing._canvas import checked_axes, plot_text
from ...core._units import shown_in
from .._compiler._names import element_labels, split_axes, split_index
from ._history import History

_STYLES = ("-", "--", ":", "-.")
_EVENT_MARKERS = "vsDo^"
_MOST_COLORS = 10  # then the default cycle repeats
_MOST_LEGEND_ROWS = 8
_MOST_EVENT_LINES = 30
_LONGEST_LABEL = 26  # that fits beside a panel on one line
Unit = str | Sequence[str | None] | None


def plot_run(run: History, names: Sequence[str], axes: Any, label: str | None, unit: Unit) -> Any:
    names = names or run.foremost()[:4]
    signals = to_show(names, lambda name: (run[name], run.unit(name)), 1, unit)
    axes, panels = panels_for(axes, len(names), run.time_unit())
    for panel, (name, values, symbol) in zip(panels, signals, strict=True):
        for column, style in zip(
            element_columns(values, 1), line_styles(panel, name, values.shape[1:], label), strict=True
        ):
            panel.plot(run.t, column, **style)
        _mark_events(panel, run.events)
        label_panel(panel, name, symbol)
    return axes


def to_show(
    names: Sequence[str], read: Callable[[str], tuple[np.ndarray, str]], leading: int, unit: Unit
) -> list[tuple[str, np.ndarray, str]]:
    """Return each signal's name, values and label in a unit. Given one, an attitude shows as its angles."""
    names, signals = list(names), [read(name) for name in names]
    each = unit if isinstance(unit, list | tuple) else [unit] * len(names)
    for k, ((values, own), asked) in enumerate(zip(signals, each, strict=False)):
        if asked and not own and values.shape[leading:] == (4,) and not split_index(names[k])[1]:
            lengths = np.linalg.norm(values, axis=-1)
            if not (np.abs(lengths - 1) > 0.01).any():
                names[k] += "[xyz]"
                signals[k] = read(names[k])
    shown = shown_in(unit, names, [own for _, own in signals])
    return [
        (name, values * factor, symbol)
        for name, (values, _), (factor, symbol) in zip(names, signals, shown, strict=True)
    ]


def panels_for(axes: Any, count: int, time_unit: str) -> tuple[Any, list[Any]]:
    """Return what the caller gets back, and a panel for each signal. One axes may take them all."""
    if not count:
        raise ParameterError("There are no signals to plot.")
    if axes is None:
        _, axes = plt.subplots(count, sharex=True, figsize=(8, 1 + 2 * count), layout="constrained")
    panels = [checked_axes(panel) for panel in np.ravel(axes)]
    if len(panels) not in (1, count):
        raise ParameterError(
            f"There are {count} signals but {len(panels)} axes. Give one for each signal, or one for all."
        )
    panels[-1].set_xlabel(plot_text(f"time ({time_unit})" if time_unit else "time"))
    return axes, panels * (count // len(panels))


def element_columns(values: np.ndarray, leading: int) -> np.ndarray:
    """Return a signal element by element."""
    shape = values.shape
    return np.moveaxis(values.reshape(*shape[:leading], int(np.prod(shape[leading:]))), -1, 0)


def _signal_lines(panel: Any) -> list[Any]:
    return [line for line in panel.lines if str(line.get_gid()).startswith("signal")]


def line_styles(panel: Any, name: str, shape: tuple[int, ...], label: str | None) -> list[dict[str, Any]]:
    """Colour tells the elements of a vector apart, and dashes the overlays. For scalars, colour does both."""
    lines = _signal_lines(panel)
    earlier = len({line.get_gid() for line in lines})
    beside_vectors = len(lines) > earlier
    axes = split_axes(name)[1]
    elements = element_labels(f"[{axes}]" if len(axes) > 1 else "", shape)
    many, styles = len(elements) > _MOST_COLORS, []
    for index, element in enumerate(elements):
        style: dict[str, Any] = {"gid": f"signal{earlier}"}
        if element or beside_vectors:
            color = plt.colormaps["viridis"](0.9 * index / len(elements)) if many else f"C{index}"
            style |= {"color": color, "linestyle": _STYLES[earlier % len(_STYLES)]}
        if not many or index in (0, len(elements) // 2, len(elements) - 1):
            style["label"] = plot_text(f"{'' if label is None else label} {element}".strip()) or "_"
        styles.append(style | ({"linewidth": 0.9} if many else {}))
    return styles


def _mark_events(panel: Any, events: dict[str, np.ndarray]) -> None:
    """Mark each event on the top edge, with a line down the panel unless there are too many to see past."""
    across = panel.get_xaxis_transform()
    for event, times in events.items():
        if not len(times):
            continue
        known = list(dict.fromkeys(line.get_label() for line in panel.lines if line.get_gid() == "event"))
        name = plot_text(event)
        marker = _EVENT_MARKERS[[*known, name].index(name) % len(_EVENT_MARKERS)]
        look = {"color": "0.35", "markersize": 4, "clip_on": False, "gid": "event"}
        panel.plot(times, np.ones(len(times)), marker, transform=across, label=name, scaley=False, **look)
        if len(times) <= _MOST_EVENT_LINES:
            panel.vlines(times, 0, 1, transform=across, colors="0.6", linewidths=0.6, zorder=0)


def label_panel(panel: Any, name: str, unit: str) -> None:
    """Label a panel. Where it holds different signals, their names go to the legend."""
    base, axes = split_axes(name)
    name = base if len(axes) > 1 else name  # the legend has the axes
    title = plot_text(f"{name} ({unit})" if unit else name)
    lines = _signal_lines(panel)
    for line in lines:
        vars(line).setdefault("_signal", (title, plot_text(name), line.get_label()))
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
