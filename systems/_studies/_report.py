"""The table and figures with which a study is held against its paper."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from ...core import Array, ParameterError, UnknownNameError, suggest_names
from ._digits import PLOT_RESOLUTION, quoted
from ._table import table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Status = Literal["reproduced", "cross-checked", "differs", "failed"]
STATUSES: tuple[Status, ...] = ("reproduced", "cross-checked", "differs", "failed")

_KINDS = (
    "printed numbers",
    "after a change",
    "claims in words",
    "cross-checks",
    "differences",
    "not checked",
    "failed",
)


@dataclass(frozen=True)
class Row:
    """One comparison. Values are numbers, lists of numbers, or words for a claim.

    Attributes
    ----------
    study, quantity : str
    where : str
        The place in the paper.
    reference, computed
        The value compared against, and flexcraft's.
    tolerance : str
        Empty for a claim in words. In a row that differs, it bounds the gap to the value that is expected.
    status : {"reproduced", "cross-checked", "differs", "failed"}
        A printed number is met to its digits, or a claim holds; a result that the paper does not print
        meets an independent calculation; a known discrepancy, or lost data; or anything else.
    reason : str
        Why the row differs or failed. In a row that is reproduced, what had to be changed for that.
    """

    study: str
    quantity: str
    where: str
    reference: Any
    computed: Any
    tolerance: str
    status: Status
    reason: str = ""


class Report:
    """The rows and figures of one study, as `reproduce` returns them. Printing it gives the table.

    Attributes
    ----------
    study : str
    rows : list of Row
    """

    def __init__(self, study: str) -> None:
        self.study = study
        self.rows: list[Row] = []
        self._drawings: dict[str, Callable[[Figure], object]] = {}

    @property
    def counts(self) -> dict[str, int]:
        """How many rows there are of each kind of evidence. Together they are all of the rows."""
        kinds = [_kind(row) for row in self.rows]
        return {kind: kinds.count(kind) for kind in _KINDS}

    @property
    def figures(self) -> list[str]:
        """The names of the study's figures."""
        return list(self._drawings)

    def figure(self, name: str) -> "Figure":
        """Draw one of the study's figures with pyplot, and return it."""
        import matplotlib.pyplot as plt

        if name not in self._drawings:
            raise UnknownNameError(
                f"{self.study} has no figure {name}. {suggest_names(name, self._drawings)}"
            )
        figure = plt.figure(figsize=(9, 6), layout="constrained")
        self._drawings[name](figure)
        return figure

    def save_figures(self, folder: str | Path) -> list[Path]:
        """Save every figure as ``<study>-<name>.png`` in a folder, and return the paths."""
        import matplotlib.pyplot as plt

        paths = [Path(folder) / f"{self.study}-{name}.png" for name in self._drawings]
        Path(folder).mkdir(parents=True, exist_ok=True)
        for name, path in zip(self._drawings, paths, strict=True):
            figure = self.figure(name)
            figure.savefig(path, dpi=110)
            plt.close(figure)
        return paths

    def __repr__(self) -> str:
        counts = {status: sum(row.status == status for row in self.rows) for status in STATUSES}
        return f"<Report {self.study}: {', '.join(f'{count} {status}' for status, count in counts.items())}>"

    def __str__(self) -> str:
        totals = ", ".join(f"{count} {kind}" for kind, count in self.counts.items())
        return table(self.rows, f"{self.study}, in rows: {totals}")


def _kind(row: Row) -> str:
    if row.status == "reproduced":
        return (
            "claims in words" if not row.tolerance else "after a change" if row.reason else "printed numbers"
        )
    if row.status == "differs":
        return "not checked" if row.computed is None else "differences"
    return "cross-checks" if row.status == "cross-checked" else "failed"


class Checks:
    """Fills a report. A value passes if each element is within ``atol + rtol * abs(reference)``."""

    def __init__(self, study: str) -> None:
        self.report = Report(study)

    def printed(
        self,
        quantity: str,
        where: str,
        reference: str | Array,
        computed: Array,
        *,
        digit: Array = 0,
        data_digits: int | None = None,
        data_rounding: float = 0,
        plot: bool = False,
        changed: str = "",
    ) -> None:
        """Compare with numbers that the paper prints. Their digits set the tolerance, and nothing else does.

        Numbers quoted in the text are given as text, and ours must round to them. A table's entries may be
        off by their last `digit`. Counts must be exact. To that is added what the paper's own rounded data
        leave open: a part in 10ⁿ for n `data_digits`, or a `data_rounding` that is worked out from them.
        A value that the author read from a `plot` may be off by that plot's resolution.
        `changed` says what printed value had to be altered or left out.
        """
        if isinstance(reference, str):
            reference, digit = quoted(reference)
        rtol = PLOT_RESOLUTION if plot else 10.0**-data_digits if data_digits else 0
        atol = np.add(digit, data_rounding)
        passed = _within(computed, reference, rtol, atol)
        self._add(quantity, where, reference, computed, _tolerance(rtol, atol), "reproduced", passed, changed)

    def near(
        self,
        quantity: str,
        where: str,
        reference: Array,
        computed: Array,
        *,
        reason: str,
        rtol: Array = 0,
        atol: Array = 0,
    ) -> None:
        """Record printed numbers that we miss by more than their digits, and by less than a tolerance."""
        gaps = np.abs(np.subtract(computed, reference))
        gap = f"{100 * np.max(gaps / np.abs(reference)):.2g} %" if np.any(rtol) else f"{gaps.max():.2g}"
        reason = f"Off by {'up to ' * (gaps.size > 1)}{gap}. {reason}"
        passed = _within(computed, reference, rtol, atol)
        self._add(quantity, where, reference, computed, _tolerance(rtol, atol), "differs", passed, reason)

    def independent(
        self,
        quantity: str,
        where: str,
        reference: Array,
        computed: Array,
        *,
        rtol: Array = 0,
        atol: Array = 0,
    ) -> None:
        """Compare with an independent calculation or a formula, where the paper prints no number."""
        passed = _within(computed, reference, rtol, atol)
        self._add(quantity, where, reference, computed, _tolerance(rtol, atol), "cross-checked", passed)

    def claim(
        self, quantity: str, where: str, claimed: str, computed: Any, *, holds: Any, printed: bool = True
    ) -> None:
        """Record whether a statement holds, with the evidence. `printed` says that it is the paper's."""
        self._add(
            quantity, where, claimed, computed, "", "reproduced" if printed else "cross-checked", bool(holds)
        )

    def differs(
        self,
        quantity: str,
        where: str,
        reference: Any,
        computed: Array,
        *,
        reason: str,
        expected: Array,
        rtol: Array = 0,
        atol: Array = 0,
    ) -> None:
        """Record a known discrepancy. The result must still match the independently `expected` value."""
        passed = _within(computed, expected, rtol, atol)
        reason = reason if passed else f"Expected {_plain(expected)}. {reason}"
        self._add(quantity, where, reference, computed, _tolerance(rtol, atol), "differs", passed, reason)

    def lost(self, quantity: str, where: str, *, reason: str) -> None:
        """Record a result that cannot be compared, since the paper does not give what it needs."""
        self._add(quantity, where, None, None, "", "differs", True, reason)

    def crashed(self, error: Exception) -> None:
        reason = f"{type(error).__name__}: {error}"
        self._add("the rest of the study", "", None, None, "", "failed", False, reason)

    def figure(self, name: str, draw: Callable[["Figure"], object]) -> None:
        """Add a figure. `draw` fills an empty 9 by 6 inch figure, and is called only if it is wanted."""
        self.report._drawings[name] = draw

    def _add(
        self,
        quantity: str,
        where: str,
        reference: Any,
        computed: Any,
        tolerance: str,
        status: Status,
        passed: bool,
        reason: str = "",
    ) -> None:
        values = _plain(reference), _plain(computed)
        row = Row(
            self.report.study, quantity, where, *values, tolerance, status if passed else "failed", reason
        )
        self.report.rows.append(row)


def _within(computed: Array, reference: Array, rtol: Array, atol: Array) -> bool:
    computed, reference = np.asarray(computed), np.asarray(reference)
    if np.iscomplexobj(computed) or np.iscomplexobj(reference):
        raise ParameterError("Compare real and imaginary parts as real numbers, each with its tolerance.")
    if computed.shape != reference.shape or not computed.size:
        return False
    return bool(
        np.all(np.abs(computed * 1.0 - reference) <= np.add(atol, np.multiply(rtol, np.abs(reference * 1.0))))
    )


def _tolerance(rtol: Array, atol: Array) -> str:
    parts = [f"{100 * np.max(rtol):.3g} %"] * bool(np.any(rtol)) + [f"{np.max(atol):.3g}"] * bool(
        np.any(atol)
    )
    return ("up to " if np.ndim(rtol) or np.ndim(atol) else "") + (" + ".join(parts) or "exact")


def _plain(value: Any) -> Any:
    """Return a value as JSON can hold it."""
    value = value.tolist() if isinstance(value, np.ndarray | np.generic) else value
    if isinstance(value, list | tuple):
        return [_plain(element) for element in value]
    return (
        str(value)
        if isinstance(value, complex) or (isinstance(value, float) and not np.isfinite(value))
        else value
    )
