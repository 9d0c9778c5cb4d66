"""Find the parameters that exported code may let its user set.

A block may work a parameter into its ports, clock or initial states in Python, where C cannot follow.
So each is changed a little, and stays settable only if the model's numbers change by plain copies of it.
"""

from collections.abc import Container, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from ...core import FlexcraftError
from ...core._naming import declared_ports
from ...core._netlist import in_own_symbols
from .._compiler._compiled import CompiledModel
from .._compiler._slots import Slot, SlotKind

_CHANGE = 2.0**-12
_LARGEST = 10_000  # elements


class Parameter(NamedTuple):
    """`places` says which element each of the model's numbers copies."""

    name: str
    value: np.ndarray
    unit: str
    places: dict[int, int]


def find_parameters(model: CompiledModel, skipped: Container[str]) -> list[Parameter]:
    found = []
    for path, block in model.case.blocks.items():
        own, trials = {}, {}
        for name in () if path in skipped else block._fields:
            value = getattr(block, name)
            numeric = isinstance(value, float) or (isinstance(value, np.ndarray) and value.dtype == float)
            if (
                not numeric
                or np.size(value) > _LARGEST
                or name in model.equations.circuit.kernels[path].frozen
            ):
                continue
            for trial in _trials(np.asarray(value)):
                if (numbers := _numbers_with(model, path, {name: trial})) is not None:
                    if places := _copies(model, Slot(SlotKind.PARAMETER, path, name), value, trial, numbers):
                        unit = _unit(model, path, name)
                        own[name] = Parameter(f"{path}.{name}", np.asarray(value), unit, places)
                        trials[name] = trial
                    break
        found += _independent(model, path, own, trials)
    return found


def _trials(value: np.ndarray) -> Iterator[np.ndarray]:
    """Yield changed values, until one may pass the block's checks. The zeros of a matrix stay zeros."""
    steps = _CHANGE * (1 + np.arange(value.size).reshape(value.shape) / max(value.size, 1))
    if value.ndim == 2 and np.array_equal(value, value.T):
        steps = (steps + steps.T) / 2
    for step in (steps, -steps, _CHANGE):
        trial = value * (1 + step) + (value == 0) * (value.ndim < 2) * step
        is_unit = value.shape == (4,) and abs(value @ value - 1) < 1e-15
        yield trial / np.linalg.norm(trial) if is_unit else trial


def _numbers_with(model: CompiledModel, path: str, changes: Mapping[str, np.ndarray]) -> np.ndarray | None:
    """Return the numbers with some of a block's parameters changed; None if more than they would change."""
    block = model.case.blocks[path]
    try:
        if declared_ports(block.replace(**changes)).keys() != declared_ports(block).keys():
            return None  # this spares a rebuild
        same, case = model.with_parameters({f"{path}.{name}": value for name, value in changes.items()})
    except FlexcraftError:
        return None
    clocks = [each.interfaces[path].clock for each in (case, model.case)]
    return case.numbers if same is model and clocks[0] == clocks[1] else None


def _copies(
    model: CompiledModel, slot: Slot, value: float | np.ndarray, trial: np.ndarray, numbers: np.ndarray
) -> dict[int, int]:
    """Return the element that each changed number copies, or nothing if one of them is no clear copy."""
    old, new = np.ravel(value), trial.ravel()
    own = range(len(numbers))[model.equations.places.get(slot, slice(0))]
    elements = np.flatnonzero(old) if trial.ndim > 1 else range(old.size)
    places = dict(zip(own, map(int, elements), strict=True)) if own else {}
    for place in np.flatnonzero(numbers != model.case.numbers).tolist():
        if place not in places:
            (matching,) = np.nonzero(_same(new, numbers[place]) & _same(old, model.case.numbers[place]))
            if matching.size != 1:
                return {}
            places[place] = int(matching[0])
    return places


def _independent(
    model: CompiledModel, path: str, found: dict[str, Parameter], trials: dict[str, np.ndarray]
) -> list[Parameter]:
    """Drop the parameters that reach initial states, unless they still do so plainly when all change."""
    own = [model.equations.places.get(Slot(SlotKind.PARAMETER, path, name), slice(0, 0)) for name in found]
    plain = [
        each
        for each, place in zip(found.values(), own, strict=True)
        if len(each.places) == place.stop - place.start
    ]
    if len(found) < 2 or len(plain) == len(found):
        return list(found.values())
    expected, numbers = model.case.numbers.copy(), _numbers_with(model, path, trials)
    for name, each in found.items():
        expected[list(each.places)] = trials[name].ravel()[list(each.places.values())]
    return list(found.values()) if numbers is not None and _same(numbers, expected).all() else plain


def _same(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.isclose(a, b, rtol=1e-15, atol=0)  # a quaternion is normalized on its way to its state


def _unit(model: CompiledModel, path: str, name: str) -> str:
    """Return the label from the block's `parameter_units`, where "=y" stands for that of its port y."""
    unit = getattr(model.case.blocks[path], "parameter_units", {}).get(name, "")
    if not unit.startswith("="):
        return in_own_symbols(unit, model.equations.circuit.netlist.diagram, path)
    return model.unit(f"{path}.{unit[1:]}")
