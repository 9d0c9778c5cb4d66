"""Write files so that a failure never leaves half of one."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from ._errors import FileError, ParameterError


def as_path(path: str | os.PathLike[str]) -> Path:
    if not isinstance(path, str | os.PathLike) or "\0" in str(path):
        raise ParameterError(f"Give a path as text or as a Path, not {path!r}.")
    return Path(path).expanduser()


@contextmanager
def whole_file(path: Path) -> Iterator[IO[bytes]]:
    """Give a new file beside the path, and rename it there once it is complete."""
    target = path.resolve()  # through a link, not over it
    draft = target.with_name(f".{secrets.token_hex(6)}.part")
    try:
        with open(draft, "xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if target.is_file():
            draft.chmod(target.stat().st_mode)
        os.replace(draft, target)
    except OSError as error:
        raise FileError(
            f"Cannot write {path}: {error.strerror}. Check that its folder exists and has room."
        ) from None
    finally:
        if draft.exists():
            draft.unlink()
