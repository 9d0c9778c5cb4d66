"""Tables as spreadsheets and people write them, and plain matrices among them."""

import csv
import re
from collections import Counter

import numpy as np

from ._contents import Stored
from ._text import Unreadable

_DIGITS = r"(?:\d{1,3}(?:[ '’\u202f]\d{3})+(?:[.,]\d*)?|[\d.,]*\d\.?)(?:[EeDd][+-]?\d+)?"
_NUMERIC = re.compile(rf"(?:[+-]?{_DIGITS}|\({_DIGITS}\)|{_DIGITS}-) ?%?")
_EITHER_WAY = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")  # 1,234 may be about one or about a thousand


def is_numeric(cell: str) -> bool:
    return bool(_NUMERIC.fullmatch(cell))


def is_comment(row: list[str]) -> bool:
    """Tell a comment from a row that starts with a spreadsheet's error, such as #DIV/0!."""
    return row[0][:1] in ("#", "%") and not re.fullmatch(r"#[A-Z/0]+[!?]|#N/?[AV]|###+", row[0])


class Table:
    """The cells of a text. The separator and the decimal mark are told from the whole of it.

    `rows` holds each line that has cells, by its number.
    """

    def __init__(self, text: str) -> None:
        lines = {
            k: line
            for k, line in enumerate(text.split("\n"), 1)
            if line.strip() and line[:4].lower() != "sep="
        }
        sample = [line for line in lines.values() if re.search(r"\d", line)][-200:]
        separator = max(";\t|, ", key=lambda each: _fit(sample, each))
        rows = {k: _cells(line, separator) for k, line in lines.items()}
        self.rows = {k: row for k, row in rows.items() if any(row)}
        self._mark = self._decimal_mark(separator)

    def _decimal_mark(self, separator: str) -> str:
        examples: dict[str, str] = {}
        for line, row in self.rows.items():
            numeric = [cell for cell in row if is_numeric(cell)]
            for cell in numeric if 2 * len(numeric) >= sum(map(bool, row)) else ():
                digits = cell.strip("+-()% ")
                marks = re.findall("[.,]", digits)
                if _EITHER_WAY.fullmatch(digits):
                    examples.setdefault("?" + marks[0], f"{cell} on line {line}")
                elif marks and marks.count(marks[-1]) == 1 and not re.fullmatch(r"\d+\.", digits):
                    examples.setdefault(marks[-1], f"{cell} on line {line}")
        if "." in examples and "," in examples:
            raise Unreadable(f"has both decimal marks: {examples['.']} and {examples[',']}. Use one of them.")
        if "." in examples or "," in examples:
            return "." if "." in examples else ","
        if doubtful := examples.get("?,") or (separator == ";" and examples.get("?.")):
            raise Unreadable(
                f"has {doubtful}, whose mark may be for decimals or for thousands. Save the numbers with "
                "four or more decimals, and with no marks for thousands."
            )
        return "."

    def number(self, cell: str, line: int) -> float:
        """Return a cell's value. A percentage is returned as it is written."""
        group = re.escape("," if self._mark == "." else ".")
        text = cell.rstrip("% ")
        digits = text.lstrip("+-(").rstrip("-)")
        if re.match(rf"[1-9]\d{{0,2}}([{group} '’\u202f]\d{{3}})+(?!\d)", digits):
            digits = re.sub(rf"[{group} '’\u202f]", "", digits)
        if is_numeric(cell) and not re.search(group, digits) and digits.count(self._mark) < 2:
            value = float(re.sub("[Dd]", "e", digits.replace(",", ".")))
            return -value if text[0] in "-(" or text[-1] == "-" else value
        found = f"has {cell!r}" if cell else "has an empty cell"
        raise Unreadable(f"{found} on line {line}, where a number belongs. Write one there, or 0.")


def _cells(line: str, separator: str) -> list[str]:
    if separator == " ":  # a unit in brackets stays with its label
        return re.findall(r"[^\s\[(]+(?:\s*[\[(][^\])\d][^\])]*[\])]+)*|\S+", line.replace('"', ""))
    cells = [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True))]
    return [re.sub(r'^="(.*)"$|^\'(?=[\d+-])', r"\1", cell) for cell in cells]


def _fit(lines: list[str], separator: str) -> int:
    """Return how many more cells with digits are numbers than are not, if a separator parts them."""
    cells = [cell for line in lines for cell in _cells(line, separator) if re.search(r"\d", cell)]
    return sum(1 if is_numeric(cell) else -3 * bool(re.match(r"[\d+.,-]", cell)) for cell in cells)


def plain_matrix(name: str, table: Table) -> Stored | None:
    """Return the block of numbers in a table, without the titles and labels around it."""
    counts = {line: sum(map(is_numeric, row)) for line, row in table.rows.items()}
    counts = {line: count for line, count in counts.items() if count and not is_comment(table.rows[line])}
    if not counts:
        return None
    width = max(Counter(counts.values()).items(), key=lambda pair: pair[0] * pair[1])[0]
    filled = {line: sum(map(bool, row)) for line, row in table.rows.items()}
    data = [
        line
        for line, count in counts.items()
        if count == filled[line] or (filled[line] - count == 1 and count >= max(width - 1, min(width, 2)))
    ]
    if not data or (len(data) == 1 < len(table.rows) - 2):
        return None
    rows = {k: row for k, row in table.rows.items() if data[0] <= k <= data[-1] and not is_comment(row)}
    used = [place for row in rows.values() for place, cell in enumerate(row) if cell]
    cells = [(row + [""] * max(used))[min(used) : max(used) + 1] for row in rows.values()]
    lines = list(rows)
    counting = [["", *map(str, range(first, first + len(cells) - 1))] for first in (0, 1)]
    if cells[0] in counting and cells[0] == [row[0] for row in cells]:
        cells, lines = [row[1:] for row in cells[1:]], lines[1:]  # numbered rows and columns
    elif not any(is_numeric(row[0]) for row in cells):
        cells = [row[1:] for row in cells]
    values = [
        [table.number(cell, line) / (100 if cell.endswith("%") else 1) for cell in row]
        for line, row in zip(lines, cells, strict=True)
    ]
    return Stored(name, np.array(values))
