"""A block's declarations by kind, and one way to call its methods on numbers or symbols."""

import inspect
import traceback
from collections.abc import Callable, Mapping
from functools import lru_cache
from types import SimpleNamespace
from typing import Any, NamedTuple, NoReturn, TypeVar

import numpy as np

from ...core import Block, Clock, Delayed, DiagramError, Event, Input, Output, Port, Random, State, Validity
from ...core._errors import suggest_names
from ...core._naming import signal_ports
from ...core._ports import Shape
from .._expressions._rebinding import rebound

METHODS = ("output", "derivative", "update", "crossing", "reset", "initial_state")
_Kind = TypeVar("_Kind", bound=Port)


class Reset(NamedTuple):
    """The name of a result of `reset`: the value that an event gives a state."""

    event: str
    state: str

    def __str__(self) -> str:
        return f"{self.event} {self.state}"


Result = str | Reset
"""The name of a result of a block's method."""


class _Signals(SimpleNamespace):
    def __getattr__(self, name: str) -> NoReturn:
        raise AttributeError(
            f"x holds the states and u the inputs; {name} is not here. {suggest_names(name, vars(self))}"
        )


def hook(block: Block, name: str) -> Callable[..., Any] | None:
    """Return the block's own version of a method. A parameter or port of the same name does not hide it."""
    if name.startswith("history "):
        history = signal_ports(block)[name.removeprefix("history ")].history  # type: ignore[attr-defined]
        return lambda self, t, x, u: rebound(history)(t)
    kind: Any = type(block)
    return _method(kind, name)


@lru_cache(maxsize=4096)
def _method(kind: type, name: str) -> Callable[..., Any] | None:
    for cls in kind.__mro__:
        default_of_field = name in vars(cls).get("__annotations__", ())
        if inspect.isfunction(function := vars(cls).get(name)) and not default_of_field:
            return None if cls is Block else function
    return None


class Interface:
    """What a block declares."""

    def __init__(self, path: str, block: Block) -> None:
        self.ports = signal_ports(block)
        for name, port in self.ports.items():
            if not isinstance(port, Port):
                raise DiagramError(
                    f"{path}.{name} must be an Input, Output, State or other Port, not {port!r}."
                )
        self.inputs, self.outputs, self.states = self._of(Input), self._of(Output), self._of(State)
        self.delayed, self.randoms, self.events = self._of(Delayed), self._of(Random), self._of(Event)
        clocks = list(self._of(Clock).values())
        self.clock = clocks[0] if clocks else None
        self.continuous = [name for name, state in self.states.items() if not state.discrete]
        self.discrete = [name for name, state in self.states.items() if state.discrete]
        self.held = [name for name, port in self.outputs.items() if clocks and not port.continuous]
        histories = [f"history {name}" for name, port in self.delayed.items() if callable(port.history)]
        self._updates = hook(block, "update") is not None
        self.methods = [
            name for name in METHODS if (clocks or name != "update") and hook(block, name)
        ] + histories
        for method in self.methods:
            code = hook(block, method).__code__  # type: ignore[union-attr]
            if code.co_argcount < 4 and not code.co_flags & inspect.CO_VARARGS:
                raise DiagramError(f"The {method} method of {path} must take (self, t, x, u).")
        self._check(path, len(clocks))
        self._names = {method: self.names_of(method) for method in self.methods}

    def _of(self, kind: type[_Kind]) -> dict[str, _Kind]:
        return {name: port for name, port in self.ports.items() if isinstance(port, kind)}

    def _check(self, path: str, clocks: int) -> None:
        if clocks > 1:
            raise DiagramError(f"{path} has {clocks} clocks. Use one block for each rate.")
        if not clocks and (self.randoms or (self.discrete and not self.events and self._updates)):
            raise DiagramError(
                f"{path} has an update method or a Random, but no Clock. Add one: tick = Clock(0.1)."
            )
        for method, names in (
            ("output", self.outputs),
            ("derivative", self.continuous),
            ("crossing", self.events),
        ):
            if names and method not in self.methods:
                raise DiagramError(
                    f"{path} declares {', '.join(names)}, so it needs a {method}(self, t, x, u) method."
                )
        for name, port in self.ports.items():
            source = port.source if isinstance(port, Delayed) else getattr(port, "like", None)
            if source is not None and source not in self.inputs:
                raise DiagramError(
                    f"{path}.{name} refers to {source}, which is no input. "
                    f"{suggest_names(source, self.inputs)}"
                )
        signals = [*self.inputs, *self.outputs, *self.states]
        for name, port in self._of(Validity).items():
            if port.relative_to not in (None, *signals):
                raise DiagramError(
                    f"{path}.{name} is relative to {port.relative_to}, which is no signal of the block. "
                    f"{suggest_names(port.relative_to, signals)}"
                )
        for name, state in self.states.items():
            if state.quaternion and (state.initial.shape != (4,) or not state.initial.any()):
                raise DiagramError(
                    f"{path}.{name} starts at {state.initial}. Give a quaternion such as [1, 0, 0, 0]."
                )

    def names_of(self, method: str) -> list[Result]:
        """Return the results that a method may give."""
        if method == "reset":
            return [Reset(event, state) for event in self.events for state in self.states]
        names = {"output": self.outputs, "derivative": self.continuous, "update": self.discrete}
        names |= {"crossing": self.events, "initial_state": self.states}
        return list(names.get(method, [method.removeprefix("history ")]))

    def shapes(self, path: str, inputs: Mapping[str, Shape]) -> dict[str, Shape]:
        """Return the shape of everything that the block reads, given those of its inputs."""
        shapes = dict(inputs)
        for name, port in self.ports.items():
            if isinstance(port, Delayed):
                shapes[name] = port.by.shape + inputs[port.source]
            elif isinstance(port, State | Random):
                own: Any = port.initial.shape if isinstance(port, State) else port.shape
                try:
                    shapes[name] = np.broadcast_shapes(own, inputs[port.like]) if port.like else own
                except ValueError:
                    raise DiagramError(
                        f"Width mismatch: {path}.{name} has shape {own}, but {path}.{port.like} has "
                        f"{inputs[str(port.like)]}. Give both the same width."
                    ) from None
        return shapes

    def call(self, block: Block, method: str, t: Any, values: Mapping[str, Any]) -> dict[Result, Any]:
        """Call a method, and return its results by flat name."""
        x, u = _Signals(), _Signals()
        for name, value in values.items():
            if "." in name:
                bundle, _, wire = name.rpartition(".")
                setattr(vars(u).setdefault(bundle, _Signals()), wire, value)
            else:
                setattr(x if name in self.states else u, name, value)
        result = rebound(hook(block, method))(block, t, x, u)
        names = self._names[method]
        if type(result) is dict and list(result) == names and dict not in map(type, result.values()):
            return dict(result)
        if type(result) is np.ndarray or not isinstance(result, Mapping):
            if result is None or len(names) != 1:
                raise DiagramError(
                    f"{method} must return a dict with the keys {list(map(str, names))}, "
                    f"not {type(result).__name__}."
                )
            return {names[0]: result}
        found: dict[Result, Any] = {}
        for name, value in result.items():
            parts = value.items() if isinstance(value, Mapping) else [(None, value)]
            for part, inner in parts:
                found[
                    name if part is None else Reset(name, part) if method == "reset" else f"{name}.{part}"
                ] = inner
        for extra in found.keys() - set(names):
            raise DiagramError(
                f"{method} returns {str(extra)!r}, which it cannot set. "
                f"{suggest_names(extra, map(str, names))}"
            )
        if method in ("output", "derivative", "crossing") and len(found) < len(names):
            raise DiagramError(
                f"{method} returns nothing for {', '.join(str(n) for n in names if n not in found)}. Add it."
            )
        return found

    def result_shape(self, method: str, name: Result, shapes: Mapping[str, Shape]) -> Shape | None:
        """Return the shape that a result must have, if it is not free."""
        if method in ("output", "crossing"):
            return self.outputs[str(name)].shape if method == "output" else None  # type: ignore[return-value]
        return shapes[self.delayed[str(name)].source if method.startswith("history") else state_of(name)]

    def fitted(
        self, method: str, name: Result, value: np.ndarray, shape: Shape | None, constant: bool
    ) -> np.ndarray:
        """Return a result in the shape that it must have."""
        if shape is None or value.shape == shape:
            return value
        if value.size == 1 == np.prod(shape):
            return value.reshape(shape)
        spreads = (
            constant or method.startswith("history") or getattr(self.ports[state_of(name)], "like", None)
        )
        if spreads and value.shape == shape[len(shape) - value.ndim :] or (spreads and value.size == 1):
            return np.broadcast_to(value, shape)
        raise DiagramError(f"{method} gives {name} the shape {value.shape}, but it needs {shape}.")


def state_of(name: Result) -> str:
    return name.state if isinstance(name, Reset) else name


def outline(port: Port) -> tuple[Any, ...]:
    """Return what the equations assume about a declaration. The rest are numbers that a run may change."""
    if isinstance(port, State):
        return port.initial.shape, port.like, port.discrete, port.quaternion
    if isinstance(port, Delayed):
        history = port.history if port.history is None or callable(port.history) else port.history.shape
        return port.source, (port.by == 0).tolist(), history
    if isinstance(port, Random):
        return port.shape, port.like
    if isinstance(port, Clock):
        return ()
    return tuple(value.tolist() if isinstance(value, np.ndarray) else value for value in vars(port).values())


def blamed_line(error: BaseException) -> str:
    """Return the last line of the block's own code that an error passed through."""
    frames = traceback.extract_tb(error.__traceback__)
    modules = [frame.f_globals.get("__name__", "") for frame, _ in traceback.walk_tb(error.__traceback__)]
    machinery = ("numpy", "scipy", "functools", __name__.rsplit(".", 2)[0])
    own = [frame for frame, module in zip(frames, modules, strict=True) if not module.startswith(machinery)]
    if not own:
        return ""
    return f" at {own[-1].filename}, line {own[-1].lineno}" + (f": `{own[-1].line}`" if own[-1].line else "")
