"""What the readers share."""

import codecs
import importlib
import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType

import numpy as np

from ....core import FlexcraftError

NUMBER = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[EeDd][+-]?\d+|[+-]\d+)?"
_EXPONENT = re.compile(r"(?<=[\d.])(?:[Dd]|(?=[+-]))")


class MissingExtraError(FlexcraftError, ImportError):
    """An optional library is needed and is not installed."""


class Unreadable(Exception):
    """A whole file that cannot be used as it is. The message says why and what to do, after its name."""


@contextmanager
def optional_module(module: str, extra: str, purpose: str) -> Iterator[ModuleType]:
    """Yield an optional library's module. pyYeti sets NumPy's print options as its parts load: undo that."""
    with np.printoptions():
        try:
            loaded = importlib.import_module(module)
        except ImportError as error:
            raise MissingExtraError(
                f"Reading {purpose} needs {module.partition('.')[0]}. Run: pip install 'flexcraft[{extra}]'"
            ) from error
        yield loaded


@contextmanager
def on_disk(data: bytes) -> Iterator[str]:
    """Yield the path of a passing copy, for a library that reads only files."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "copy").write_bytes(data)
        yield str(Path(folder, "copy"))


def fortran_number(text: str) -> float:
    """Read a number that may be written as 1.5D+3 or 1.5+3."""
    try:
        return float(text)
    except ValueError:
        if not re.fullmatch(NUMBER, text):
            raise ValueError(f"{text!r} is not a number") from None
        return float(_EXPONENT.sub("E", text, count=1))


def numbers_in(line: str) -> list[float] | None:
    """Return the numbers of a line that holds nothing else."""
    try:
        return [fortran_number(word) for word in line.split()] or None
    except ValueError:
        return None


def decoded(data: bytes) -> str | None:
    """Return a text file with plain line ends, or None if the data are binary."""
    marks = {codecs.BOM_UTF32_LE: "utf-32", codecs.BOM_UTF32_BE: "utf-32", codecs.BOM_UTF8: "utf-8-sig"}
    marks |= {codecs.BOM_UTF16_LE: "utf-16", codecs.BOM_UTF16_BE: "utf-16"}
    encoding = next((name for mark, name in marks.items() if data.startswith(mark)), "utf-8")
    if re.match(rb"([^\0]\0){8}|(\0[^\0]){8}", data):
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        text = data.decode("cp1252" if encoding == "utf-8" else encoding, errors="replace")
    if "\0" in text[:100]:
        return None
    return (
        re.sub(r"\r+\n?", "\n", text.rstrip("\x1a\0"))
        .replace("\xa0", " ")
        .replace("\ufeff", "")
        .replace("\u2212", "-")
    )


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
