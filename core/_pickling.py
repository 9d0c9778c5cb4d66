"""Pickle what users really write: lambdas, and classes from a script or a notebook."""

import io
from functools import cached_property
from typing import Any


def _property(kind: type, attributes: dict[str, Any]) -> Any:
    made: Any = object.__new__(kind)
    cached_property.__init__(made, attributes["func"])
    vars(made).update(attributes)
    return made


def dumps(value: Any) -> bytes:
    import cloudpickle

    class Pickler(cloudpickle.Pickler):
        def reducer_override(self, obj: Any) -> Any:
            if isinstance(obj, cached_property):  # Python 3.11's holds a lock
                return _property, (
                    type(obj),
                    {name: part for name, part in vars(obj).items() if name != "lock"},
                )
            return super().reducer_override(obj)

    with io.BytesIO() as file:
        Pickler(file).dump(value)
        return file.getvalue()
