"""What the readers of matrix files share."""

import codecs
import importlib
import re
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

from ...core import FlexcraftError


class MissingExtraError(FlexcraftError, ImportError):
    """An optional library is needed and is not installed."""


class Stored(NamedTuple):
    """A matrix as a file holds it. DMIG labels its rows and columns by (grid, component)."""

    name: str
    values: Any
    rows: list[tuple[int, int]] | None = None
    columns: list[tuple[int, int]] | None = None
    ends_file: bool = False


def optional_module(module: str, extra: str, purpose: str) -> ModuleType:
    try:
        with np.printoptions():  # importing pyyeti would change how the user's arrays print
            return importlib.import_module(module)
    except ImportError as error:
        raise MissingExtraError(
            f"Reading {purpose} needs {module.partition('.')[0]}. Run: pip install 'flexcraft[{extra}]'"
        ) from error


def decoded(data: bytes) -> str | None:
    """Return a text file with plain line ends, or None if the data are binary."""
    marks = {codecs.BOM_UTF32_LE: "utf-32", codecs.BOM_UTF32_BE: "utf-32", codecs.BOM_UTF8: "utf-8-sig"}
    marks |= {codecs.BOM_UTF16_LE: "utf-16", codecs.BOM_UTF16_BE: "utf-16"}
    encoding = next((name for mark, name in marks.items() if data.startswith(mark)), "utf-8")
    if re.match(rb"([^\0]\0){8}|(\0[^\0]){8}", data):
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    text = data.decode(encoding, errors="replace")  # only comments hold anything but ASCII
    if "\0" in text[:100]:
        return None
    return re.sub(r"\r+\n?", "\n", text.rstrip("\x1a\0")).replace("\xa0", " ").replace("\ufeff", "")


def with_e_exponents(text: str) -> str:
    """Return text with Fortran's 1.0D+03 written as 1.0E+03."""
    return re.sub(r"(?<=[\d.])[dD](?=[+-]?\d)", "E", text)


def require_whole_last_number(text: str) -> None:
    """Refuse a file that stops, with no line end, in a number shorter than the uniform ones before it."""
    if text[-1:].isspace():
        return
    ends = [re.search(r"\.\d*[EeDd][+-]\d\d+$", line.rstrip()) for line in text[-1000:].split("\n")[-8:]]
    widths = {len(end[0]) for end in ends[:-1] if end}
    if len(widths) == 1 and (ends[-1] is None or len(ends[-1][0]) < min(widths)):
        raise ValueError("it is truncated in its last number")
