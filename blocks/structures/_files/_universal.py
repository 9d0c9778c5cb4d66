"""Normal modes in a universal file, dataset 55."""

import re

import numpy as np

from ._contents import Contents, Nodal, Results
from ._text import Unreadable, fortran_number

_NORMAL_MODE, _REAL, _DISPLACEMENT_KINDS = 2, 2, (0, 1, 8)  # unknown, general and displacement
_VALUE = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[EeDd][+-]?\d+)?|[^\s]")  # full fields may touch


def read_universal(text: str) -> Contents:
    parts = re.split(r"(?m)^[ \t]*-1[ \t]*$", text)
    if not len(parts) % 2 or parts[-1].strip():
        raise ValueError("its last dataset has no end")
    datasets = [part.strip().split("\n") for part in parts[1::2]]
    modes = [_mode(lines[1:]) for lines in datasets if lines[0].split()[:1] == ["55"]]
    if not (found := [mode for mode in modes if mode is not None]):
        numbers = ", ".join(sorted({lines[0].split()[0] for lines in datasets if lines[0]}))
        raise Unreadable(
            f"is a universal file (datasets {numbers}) without real normal modes in dataset 55, which are "
            "all that is read. Export the modes in that form."
        )
    hertz, masses, ratios = np.array([header[:3] for header, _ in found]).T
    shapes = {index: shape for index, (_, shape) in enumerate(found)}
    squares = (2 * np.pi) ** 2 * hertz * np.abs(hertz)
    return Contents(
        results=[Results("UFF", squares, masses, shapes, damping_ratios=ratios if ratios.any() else None)]
    )


def _mode(lines: list[str]) -> tuple[list[float], Nodal] | None:
    """Return a dataset's frequency, modal mass and damping, and its shape, if it is a real normal mode."""
    # Five lines of free text come first, and may be blank.
    start = max(k for k, line in enumerate(lines[:12]) if re.fullmatch(r"\s*(\d+\s+){5}\d+\s*", line))
    values = [fortran_number(word) for word in _VALUE.findall(" ".join(lines[start:]))]
    _, analysis, _, quantity, kind, width, integers, reals = map(int, values[:8])
    if (
        analysis != _NORMAL_MODE
        or kind != _REAL
        or quantity not in _DISPLACEMENT_KINDS
        or width not in (3, 6)
    ):
        return None
    header, body = values[8 + integers :][:reals], values[8 + integers + reals :]
    rows = np.reshape(body, (-1, width + 1)) if not len(body) % (width + 1) else None
    if rows is None or np.any(rows[:, 0] % 1):
        raise ValueError(f"the mode at {header[0]:g} Hz lacks some of its values")
    return [*header, 0.0, 0.0], Nodal.of({int(row[0]): row[1:] for row in rows.tolist()})
