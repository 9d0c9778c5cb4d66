"""The progress bar of a long search."""

from collections.abc import Iterable
from typing import Any


def with_progress(
    cases: Iterable[Any] | None, label: str, total: int | None = None, shown: bool = True
) -> Any:
    """Return a bar that appears after a second, and never in redirected output."""
    from tqdm import tqdm

    return tqdm(cases, label, total, leave=False, unit="case", delay=1.0, disable=None if shown else True)
