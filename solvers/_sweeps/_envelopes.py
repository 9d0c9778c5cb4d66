"""A sweep's signals against time, as a median and a range."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...core import ParameterError
from .._compiler._names import split_index
from .._results._plots import Unit, element_columns, label_panel, line_styles, panels_for, to_show
from ._table import CaseTable


def plot_envelopes(sweep: CaseTable, names: Sequence[str], axes: Any, label: str | None, unit: Unit) -> Any:
    names = names or list(sweep.units)[:4]
    if not names:
        raise ParameterError(
            "The sweep kept no signals. Name some in outputs=, or draw its measure by plot_map."
        )
    if not sweep.succeeded.any():
        raise ParameterError("No case of the sweep succeeded, so there is nothing to plot. See its failures.")
    signals = to_show(names, lambda name: _kept(sweep, name), 2, unit)
    axes, panels = panels_for(axes, len(names), sweep.time_unit)
    for panel, (name, values, symbol) in zip(panels, signals, strict=True):
        for cases, style in zip(
            element_columns(values, 2), line_styles(panel, name, values.shape[2:], label), strict=True
        ):
            cases = np.ma.masked_invalid(cases)  # a case may have stopped early
            (median,) = panel.plot(sweep.t, np.ma.median(cases, axis=0), **style)
            band = cases.min(axis=0), cases.max(axis=0)
            panel.fill_between(sweep.t, *band, color=median.get_color(), alpha=0.22, linewidth=0)
        label_panel(panel, name, symbol)
    count, total = int(sweep.succeeded.sum()), sweep.succeeded.size
    title = f"median and range of {count}{f' of {total}' * (count < total)} cases"
    earlier = panels[0].get_title("left")
    panels[0].set_title(
        f"{earlier}; {title}" if earlier not in ("", title) else title, loc="left", size="small"
    )
    return axes


def _kept(sweep: CaseTable, name: str) -> tuple[np.ndarray, str]:
    """Return a kept signal, or a part of one, in the cases that succeeded, and its unit."""
    if split_index(name)[0] in sweep.arrays.keys() - sweep.units.keys():
        raise ParameterError(f"{name} is a measure, not a signal. Draw it by plot_map.")
    values, unit = sweep.signal(name)
    return values[sweep.succeeded], unit
