"""The table and figures with which a study is held against its paper."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from ...core import Array, ParameterError, UnknownNameError, suggest_names
from ._table import table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Status = Literal["reproduced", "cross-checked", "differs", "failed"]
STATUSES: tuple[Status, ...] = ("reproduced", "cross-checked", "differs", "failed")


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
    status : {"reproduced", "cross-checked", "differs", "failed"}
        Within tolerance of a printed value or claim; of an independent calculation, where the paper
        has only a plot; a known discrepancy; or anything else.
    reason : str
        Why the row differs or failed.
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
        return table(self.rows, repr(self).removeprefix("<Report ").removesuffix(">"))


class Checks:
    """Fills a report. A value passes if each element is within ``atol + rtol * abs(reference)``."""

    def __init__(self, study: str) -> None:
        self.report = Report(study)

    def printed(
        self,
        quantity: str,
        where: str,
        reference: Array,
        computed: Array,
        *,
        rtol: Array = 0,
        atol: Array = 0,
    ) -> None:
        """Compare with a value that the paper prints."""
        passed = _within(computed, reference, rtol, atol)
        self._add(quantity, where, reference, computed, _tolerance(rtol, atol), "reproduced", passed)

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
        """Compare with an independent calculation, where the paper has a plot or nothing."""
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
