"""The progress bar of a long search."""

from collections.abc import Iterable
from typing import Any


def progress_bar(
    label: str, total: int | None, shown: bool = True, cases: Iterable[Any] | None = None
) -> Any:
    """Return a bar that appears after a second, and never in redirected output."""
    from tqdm import tqdm

    return tqdm(
        cases, desc=label, total=total, unit="case", delay=1.0, leave=False, disable=None if shown else True
    )
