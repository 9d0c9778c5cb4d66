"""Data, fit and residual."""

from collections.abc import Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np

from ...core._drawing._canvas import plot_text
from ...core._errors import UnknownNameError, suggest_names
from .._compiler._equations import element_names
from .._results._run import Run, trajectory_of
from ._experiments import Experiment, by_element

_MOST_SIGNALS = 6


def plot_fit(experiments: list[Experiment], runs: list[Run], names: Sequence[str]) -> Any:
    measured = list(dict.fromkeys(name for each in experiments for name in each.signals))
    for name in set(names).difference(measured):
        raise UnknownNameError(f"{name} was not measured. {suggest_names(name, measured)}")
    names = names or measured[:_MOST_SIGNALS]
    _, axes = plt.subplots(
        2 * len(names),
        len(runs),
        sharex="col",
        squeeze=False,
        height_ratios=[2, 1] * len(names),
        figsize=(4 + 4 * len(runs), 0.8 + 3 * len(names)),
        layout="constrained",
    )
    for number, (experiment, run, panels) in enumerate(zip(experiments, runs, axes.T, strict=True)):
        for name, upper, lower in zip(names, panels[::2], panels[1::2], strict=True):
            if name in experiment.signals:
                _draw(upper, lower, run.t, experiment.signals[name], run[name])
            unit = run.unit(name)
            upper.set_ylabel(plot_text(f"{name} ({unit})" if unit else name))
            lower.set_ylabel("data − fit")
        unit = trajectory_of(run).time_unit()
        panels[-1].set_xlabel(plot_text(f"time ({unit})" if unit else "time"))
        panels[0].set_title(f"experiment {number + 1}" * (len(runs) > 1))
    for row in axes[::2]:
        entries = {
            label: line
            for panel in row
            for line, label in zip(*panel.get_legend_handles_labels(), strict=True)
        }
        row[-1].legend(
            entries.values(),
            entries,
            loc="center left",
            bbox_to_anchor=(1, 0.5),
            fontsize="small",
            frameon=False,
        )
    return axes


def _draw(upper: Any, lower: Any, t: np.ndarray, data: np.ndarray, model: np.ndarray) -> None:
    elements = element_names("", data.shape[1:])
    for k, (element, seen, fitted) in enumerate(
        zip(elements, by_element(data), by_element(model), strict=True)
    ):
        dots = {"color": f"C{k}", "marker": ".", "markersize": 3, "linestyle": "", "alpha": 0.5}
        upper.plot(t, seen, label=f"data {element}", **dots)
        upper.plot(t, fitted, color=f"C{k}" if element else "k", linewidth=0.9, label=f"fit {element}")
        lower.plot(t, seen - fitted, **dots)
    lower.axhline(0, color="0.3", linewidth=0.6)
    for panel in (upper, lower):
        panel.grid(alpha=0.3)
