"""Plots of runs."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import matplotlib.pyplot as plt
import numpy as np

from ..core import ParameterError
from .flattening._equations import element_names

if TYPE_CHECKING:
    from ._run import Run

_STYLES = ("-", "--", ":", "-.")
_MOST_LEGEND_ENTRIES = 12
_MOST_EVENT_MARKS = 100


def as_text(name: str) -> str:
    """Return a user's name so that matplotlib neither reads it as mathematics nor hides it."""
    return ("\u200b" if name.startswith("_") else "") + name.replace("$", r"\$")


def plot_run(run: "Run", names: Sequence[str], axes: Any, label: str | None) -> Any:
    names = names or list(run._model.states)[:4] or run.keys()[:4]
    signals = [run[name] for name in names]
    if axes is None:
        size = (8, 1 + 2 * len(names))
        _, axes = plt.subplots(len(names), sharex=True, figsize=size, layout="constrained")
    panels = np.ravel(axes)
    if len(panels) != len(names):
        raise ParameterError(
            f"There are {len(names)} signals but {len(panels)} axes. Give one axes for each signal."
        )
    for panel, name, values in zip(panels, names, signals, strict=True):
        # Colour tells the elements of a vector apart, and style the runs. For scalars, colour does both.
        earlier = len({line.get_gid() for line in panel.lines if line.get_gid()})
        elements = element_names("", values.shape[1:])
        for index, (element, column) in enumerate(
            zip(elements, values.reshape(len(values), len(elements)).T, strict=True)
        ):
            style = {"color": f"C{index}", "linestyle": _STYLES[earlier % 4]} if element else {}
            panel.plot(
                run.t,
                column,
                label=as_text(f"{label or ''} {element}".strip()),
                gid=f"run {earlier}",
                **style,
            )
        unit = run.unit(name)
        panel.set_ylabel(as_text(f"{name} ({unit})" if unit else name))
        panel.grid(alpha=0.3)
        for event, times in run.events.items():
            if 0 < len(times) <= _MOST_EVENT_MARKS:
                across = panel.get_xaxis_transform()
                panel.vlines(
                    times,
                    0,
                    1,
                    transform=across,
                    colors="0.6",
                    linewidths=0.6,
                    label=as_text(event),
                    zorder=0,
                )
        if 0 < len(panel.get_legend_handles_labels()[0]) <= _MOST_LEGEND_ENTRIES:
            panel.legend(loc="center left", bbox_to_anchor=(1, 0.5), fontsize="small", frameon=False)
    panels[-1].set_xlabel("time")
    return axes
