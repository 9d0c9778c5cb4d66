"""Keyword checks for a builder that hands its other options to a second one."""

import functools
import inspect
from collections.abc import Callable
from typing import Any, TypeVar, cast

from ..core import KeywordError, checked_keywords, suggest_names

_F = TypeVar("_F", bound=Callable[..., Any])


def forwards_to(inner: Callable[..., Any]) -> Callable[[_F], _F]:
    """Like `checked_keywords`, but a wrong keyword is matched against those of both functions."""

    def decorate(outer: _F) -> _F:
        parameters = [
            *inspect.signature(outer).parameters.values(),
            *inspect.signature(inner).parameters.values(),
        ]
        known = [each.name for each in parameters if each.kind is not each.VAR_KEYWORD]
        call = checked_keywords(outer)

        @functools.wraps(outer)
        def checked(*args: Any, **kwargs: Any) -> Any:
            for key in kwargs:
                if key not in known:
                    raise KeywordError(
                        f"{outer.__name__} has no keyword {key!r}. {suggest_names(key, known)}"
                    )
            return call(*args, **kwargs)

        return cast(_F, checked)

    return decorate
