"""A report as text."""

import textwrap
from collections.abc import Sequence
from itertools import zip_longest
from typing import Any

_COLUMNS = {"quantity": 40, "where": 16, "reference": 28, "computed": 28, "tolerance": 14, "status": 13}


def _shown(value: Any) -> str:
    if isinstance(value, list):
        return ("; " if value and isinstance(value[0], list) else ", ").join(map(_shown, value))
    return "-" if value is None else f"{value:.6g}" if isinstance(value, float) else str(value)


def table(rows: Sequence[Any], totals: str) -> str:
    """Return the rows in wrapped columns, each with its reason below it, and then the totals."""
    cells = [[_shown(getattr(row, name)) for name in _COLUMNS] for row in rows]
    widths = [
        min(most, max([len(name), *(len(row[k]) for row in cells)]))
        for k, (name, most) in enumerate(_COLUMNS.items())
    ]

    def lines(texts: list[str]) -> list[str]:
        wrapped = [
            textwrap.wrap(text, width, break_on_hyphens=False)
            for text, width in zip(texts, widths, strict=True)
        ]
        return [
            "  ".join(part.ljust(width) for part, width in zip(parts, widths, strict=True)).rstrip()
            for parts in zip_longest(*wrapped, fillvalue="")
        ]

    text = lines(list(_COLUMNS)) + lines(["-" * width for width in widths])
    for row, texts in zip(rows, cells, strict=True):
        text += lines(texts) + textwrap.wrap(
            row.reason, sum(widths), initial_indent="    ", subsequent_indent="    "
        )
    return "\n".join([*text, "", totals])
