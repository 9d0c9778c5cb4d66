"""A program written against a release keeps working. Lines join the record at a release, and never leave."""

from pathlib import Path

from interface import current


def test_nothing_released_is_lost():
    released = Path(__file__).with_name("released_interface.txt").read_text(encoding="utf-8").splitlines()
    assert len(released) > 1000
    assert sorted(set(released) - current()) == []
