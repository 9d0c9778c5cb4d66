"""A sweep's signals against time, as a median and a range."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...core import ParameterError
from ...core._errors import UnknownNameError
from .._compiler._names import split_index
from .._results._plots import element_columns, label_panel, line_styles, panels_for
from ._table import CaseTable


def plot_envelopes(sweep: CaseTable, names: Sequence[str], axes: Any, label: str | None) -> Any:
    names = names or list(sweep.units)[:4]
    if not names:
        raise ParameterError(
            "The sweep kept no signals. Name some in outputs=, or draw its measure by plot_map."
        )
    if not sweep.succeeded.any():
        raise ParameterError("No case of the sweep succeeded, so there is nothing to plot. See its failures.")
    signals = [_kept(sweep, name) for name in names]
    axes, panels = panels_for(axes, len(names), sweep.time_unit)
    for panel, name, values in zip(panels, names, signals, strict=True):
        for cases, style in zip(
            element_columns(values, 2), line_styles(panel, values.shape[2:], label), strict=True
        ):
            cases = np.ma.masked_invalid(cases)  # a case may have stopped early
            (median,) = panel.plot(sweep.t, np.ma.median(cases, axis=0), **style)
            band = cases.min(axis=0), cases.max(axis=0)
            panel.fill_between(sweep.t, *band, color=median.get_color(), alpha=0.22, linewidth=0)
        label_panel(panel, name, sweep.units.get(name) or sweep.units.get(split_index(name)[0], ""))
    count, total = int(sweep.succeeded.sum()), sweep.succeeded.size
    title = f"median and range of {count}{f' of {total}' * (count < total)} cases"
    earlier = panels[0].get_title("left")
    panels[0].set_title(
        f"{earlier}; {title}" if earlier not in ("", title) else title, loc="left", size="small"
    )
    return axes


def _kept(sweep: CaseTable, name: str) -> np.ndarray:
    """Return a kept signal, or one of its elements, in the cases that succeeded."""
    base, index = (name, ()) if name in sweep.units else split_index(name)
    values: Any = sweep[base][sweep.succeeded]
    if base not in sweep.units:
        raise ParameterError(f"{name} is a measure, not a signal. Draw it by plot_map.")
    try:
        return values[:, :, *index]
    except IndexError:
        raise UnknownNameError(f"{name} does not exist: the signal has shape {values.shape[2:]}.") from None
