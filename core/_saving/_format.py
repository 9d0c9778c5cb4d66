"""What the writer and the reader of saved diagrams agree on."""

import dataclasses

from numpy.polynomial import Chebyshev, Legendre, Polynomial

FORMAT, VERSION = "flexcraft diagram", 1
LIBRARY = "flexcraft."  # starts the names that the user need not supply
NUMPY = "numpy."  # as does this, for NumPy's ufuncs and series
SERIES = {NUMPY + kind.__name__: kind for kind in (Chebyshev, Legendre, Polynomial)}
DEEPEST = 64  # diagrams within diagrams, plus values within values
ARRAY_TYPES = {"float64", "float32", "int64", "int32", "bool"}


def in_library(thing: object) -> bool:
    return str(getattr(thing, "__module__", "")).startswith(LIBRARY)


def field_names(kind: type) -> list[str] | None:
    """Return the arguments that rebuild a block, record or series; None for any other class."""
    if kind in SERIES.values():
        return ["coef", "domain", "window"]
    if dataclasses.is_dataclass(kind):
        return [field.name for field in dataclasses.fields(kind) if field.init]
    return list(kind._fields) if issubclass(kind, tuple) and hasattr(kind, "_fields") else None
