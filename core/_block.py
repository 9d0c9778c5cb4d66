"""The base class of all blocks."""

import copy
import dataclasses
import inspect
import pickle
import re
from collections.abc import Callable, Mapping
from functools import partial
from types import SimpleNamespace
from typing import Any, ClassVar, NamedTuple, Self, TypeAlias, dataclass_transform

import numpy as np

from ._checks import Array, as_integer, as_real, as_scalar, checked_keywords
from ._errors import DiagramError, FlexcraftError, FrozenError, KeywordError, ParameterError
from ._pickling import dumps
from ._ports import Port

Signals: TypeAlias = SimpleNamespace
"""Annotation for the ``x`` and ``u`` of a block's methods: values by attribute name."""


def structural(*, default: Any = dataclasses.MISSING) -> Any:
    """Mark a numeric parameter as one that shapes its block.

    The block's methods then always see plain numbers for it, constants are folded into the machine
    code, and a change rebuilds the model.

    Parameters
    ----------
    default : optional
    """
    if default is dataclasses.MISSING:
        return dataclasses.field(metadata={"structural": True})
    return dataclasses.field(default_factory=lambda: default, metadata={"structural": True})


@dataclass_transform(frozen_default=True, eq_default=False, field_specifiers=(structural,))
class Block:
    """An element of a diagram: pure NumPy functions of time, state, inputs and parameters.

    Parameters are annotated class attributes. Ports and states are `Input`, `Output` and `State`
    attributes, or entries of `ports`. A block never changes; keep derived values in a
    ``functools.cached_property``.

    Each method takes the time ``t``, the states ``x`` and the inputs ``u``, and returns a dict by
    name. Where only one name is possible, it may return the bare value.

    Examples
    --------
    >>> from flexcraft.core import Block, Input, State
    >>> class Pendulum(Block):
    ...     length: float = 1.0
    ...     torque = Input(default=0.0)
    ...     angle = State(0.1, unit="rad")
    ...     rate = State(0.0, unit="rad/s")
    ...
    ...     def derivative(self, t, x, u):
    ...         return {"angle": x.rate, "rate": u.torque - 9.81 / self.length * np.sin(x.angle)}
    >>> Pendulum(length=2)
    Pendulum(length=2.0)
    """

    _fields: ClassVar[dict[str, dataclasses.Field[Any]]] = {}
    _allowed: ClassVar[dict[str, "_Annotation"]] = {}
    _class_ports: ClassVar[dict[str, Port]] = {}

    def __init_subclass__(cls) -> None:
        if "__init__" in vars(cls):
            raise DiagramError(
                f"{cls.__name__} defines __init__. Declare parameters as fields: `gain: float = 1.0`."
            )
        for name, value in vars(cls).items():
            if isinstance(value, type) and issubclass(value, Port) and name not in cls.__annotations__:
                raise DiagramError(f"{cls.__name__}.{name} is a class. Call it: {name} = {value.__name__}().")
        own_ports = {name: value for name, value in vars(cls).items() if isinstance(value, Port)}
        cls._class_ports = {
            name: port
            for base in reversed(cls.__mro__)
            for name, port in vars(base).get("_class_ports", {}).items()
        } | own_ports
        annotations = cls.__annotations__
        for name in (
            vars(cls).keys() & cls._fields.keys() - annotations.keys()
        ):  # a new default for an old field
            if not inspect.isfunction(vars(cls)[name]) or cls._allowed[name].function:
                annotations[name] = cls._fields[name].type
                changed = copy.copy(cls._fields[name])
                changed.default, changed.default_factory = (
                    dataclasses.MISSING,
                    partial(copy.copy, vars(cls)[name]),
                )
                setattr(cls, name, changed)
        for name in list(annotations):
            default = vars(cls).get(name)
            if name in own_ports:
                del annotations[name]
            elif name not in vars(cls) and name in vars(Block):  # a method is no default for its namesake
                setattr(cls, name, dataclasses.field())
            elif isinstance(default, list | np.ndarray):
                setattr(cls, name, dataclasses.field(default_factory=default.copy))
        dataclasses.dataclass(cls, frozen=True, eq=False, repr=False)
        cls._fields = {field.name: field for field in dataclasses.fields(cls)}  # type: ignore[arg-type]
        cls._allowed = {name: _Annotation.read(field.type) for name, field in cls._fields.items()}
        assign = checked_keywords(cls.__init__)

        def initialize(self: Block, *args: Any, **kwargs: Any) -> None:
            assign(self, *args, **kwargs)
            self._convert_and_check()

        initialize.__signature__ = _with_real_defaults(assign, cls._fields)  # type: ignore[attr-defined]
        cls.__setattr__ = _refuse_change  # type: ignore[method-assign, assignment]
        cls.__init__ = initialize  # type: ignore[method-assign, assignment]

    def _convert_and_check(self) -> None:
        try:
            for name, allowed in self._allowed.items():
                vars(self)[name] = _converted(name, allowed, getattr(self, name))
            _called(self, "check")
            ports = _called(self, "ports")
        except ParameterError as error:
            named = str(error).startswith(f"{type(self).__name__}.")
            raise (error if named else type(error)(f"{type(self).__name__}: {error}")) from error.__cause__
        if not isinstance(ports, Mapping) or not all(isinstance(name, str) for name in ports):
            raise DiagramError(
                f"{type(self).__name__}.ports must return a dict by names, "
                f'such as {{"x": State(0.0)}}, not {ports!r}.'
            )
        vars(self)["_ports"] = {**self._class_ports, **ports}

    def check(self) -> None:
        """Raise `ParameterError` if the parameters make no sense. Called on construction."""

    def ports(self) -> Mapping[str, Port]:
        """Return the ports and states that depend on parameters. They add to the class's own."""
        return {}

    def output(self, t: float, x: Signals, u: Signals) -> Any:
        """Return the value of each `Output`."""
        return {}

    def derivative(self, t: float, x: Signals, u: Signals) -> Any:
        """Return the rate of change of each continuous `State`."""
        return {}

    def update(self, t: float, x: Signals, u: Signals) -> Any:
        """Return the next value of the discrete states that change at a tick of the `Clock`."""
        return {}

    def crossing(self, t: float, x: Signals, u: Signals) -> Any:
        """Return, for each `Event`, the value whose zero crossing fires it."""
        return {}

    def reset(self, t: float, x: Signals, u: Signals) -> Any:
        """Return ``{event: {state: new value}}`` for the events that change states."""
        return {}

    def initial_state(self, t: float, x: Signals, u: Signals) -> Any:
        """Return the initial value of any states that start from the inputs just before the start."""
        return {}

    def jump_times(self) -> Array:
        """Return the times at which the block jumps or kinks, where no comparison on ``t`` shows them."""
        return ()

    def replace(self, *unnamed: Any, **changes: Any) -> Self:
        """Return a block like this one, with the given parameters changed."""
        if unnamed:
            raise KeywordError(
                f"{type(self).__name__}.replace takes names, as in replace(name=value): "
                f"{', '.join(self._fields)}."
            )
        return type(self)(**{name: getattr(self, name) for name in self._fields} | changes)

    def __repr__(self) -> str:
        shown = [
            f"{name}={_brief(getattr(self, name))}"
            for name, field in self._fields.items()
            if not _is_default(field, getattr(self, name))
        ]
        return f"{type(self).__name__}({', '.join(shown)})"

    def __reduce__(self) -> tuple[Any, ...]:
        # cloudpickle carries lambdas, and classes defined in a notebook, which pickle cannot.
        return _unpickled, (dumps((type(self), {name: getattr(self, name) for name in self._fields})),)


def _called(block: Block, method: str) -> Any:
    try:
        return getattr(block, method)()
    except FlexcraftError:
        raise
    except (AttributeError, NameError, TypeError, LookupError, ArithmeticError, ValueError) as error:
        kind = KeywordError if isinstance(error, TypeError) else DiagramError
        raise kind(f"{type(block).__name__}.{method} fails with {type(error).__name__}: {error}") from error


def _default(field: dataclasses.Field[Any]) -> Any:
    return field.default_factory() if callable(field.default_factory) else field.default


def _with_real_defaults(
    initializer: Callable[..., None], fields: Mapping[str, dataclasses.Field[Any]]
) -> inspect.Signature:
    """Return the signature for help() to show, where dataclasses would write <factory>."""
    signature = inspect.signature(initializer)
    return signature.replace(
        parameters=[
            each.replace(default=_default(fields[name]))
            if each.default is not each.empty and name in fields
            else each
            for name, each in signature.parameters.items()
        ]
    )


def _refuse_change(block: Block, name: str, value: Any) -> None:
    raise FrozenError(
        f"{type(block).__name__}.{name} cannot be set: a block never changes. Use block.replace({name}=...), "
        "or parameters= for one run. Keep memory in a State, and derived values in a cached_property."
    )


def _unpickled(payload: bytes) -> Block:
    cls, parameters = pickle.loads(payload)
    return cls(**parameters)


class _Annotation(NamedTuple):
    """What a parameter's annotation allows. It is read as text, since it may never have been evaluated."""

    plain: str
    optional: bool
    function: bool
    only_function: bool
    numeric: bool
    text: bool

    @classmethod
    def read(cls, annotation: Any) -> "_Annotation":
        text = annotation.__name__ if type(annotation) is type else str(annotation)
        return cls(
            plain=re.sub(r"typing\.|Optional|None|[\[\]| ]", "", text),
            optional=bool(re.search("None|Optional", text)),
            function="Callable" in text,
            only_function=bool(re.match(r"(typing\.Optional\[)?[\w.]*Callable[^|]*(\| None)?$", text)),
            numeric=bool(re.search(r"\bfloat\b|\bArray(Like)?\b|ndarray|NDArray|_SupportsArray", text)),
            text=bool(re.search(r"\bstr\b", text)),
        )


def _converted(name: str, allowed: _Annotation, value: Any) -> Any:
    """Return a parameter as its annotation asks: numbers as floats or read-only float arrays."""
    if (value is None and allowed.optional) or (allowed.function and callable(value)):
        return value
    if allowed.only_function:
        raise ParameterError(f"{name} must be a function, not {value!r}.")
    if allowed.numeric and type(value) in (float, int) and value == value:
        return float(value)
    if allowed.plain == "float":
        return as_scalar(name, value, infinite=True)
    if allowed.plain == "int":
        return as_integer(name, value)
    if allowed.plain == "str" and not isinstance(value, str):
        raise ParameterError(f"{name} must be text, not {value!r}.")
    if allowed.plain == "bool" and not isinstance(value, bool | np.bool_):
        raise ParameterError(f"{name} must be True or False, not {value!r}.")
    if allowed.function and isinstance(value, list | tuple) and any(map(callable, value)):
        return tuple(value)
    if allowed.numeric and not isinstance(value, Mapping) and not (allowed.text and isinstance(value, str)):
        array = as_real(name, value, infinite=True)
        array.flags.writeable = False
        return array if array.ndim else float(array)
    if isinstance(value, list | dict | np.ndarray):  # later edits by the caller must not reach the block
        return tuple(value) if isinstance(value, list) else value.copy()
    return value


def _is_default(field: dataclasses.Field[Any], value: Any) -> bool:
    default = _default(field)
    if isinstance(value, float | int | str | np.ndarray):
        return np.array_equal(value, default)
    return value is default


def _brief(value: Any) -> str:
    if isinstance(value, np.ndarray):
        return str(value.tolist()) if value.size <= 9 else f"<{'x'.join(map(str, value.shape))} array>"
    text = getattr(value, "__name__", None) or repr(value)
    return text if len(text) <= 60 and "\n" not in text else f"<{type(value).__name__}>"
