"""What a sensitivity's name stands for, and how it changes the numbers of a run."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ....core import DiagramError, FlexcraftError, ParameterError
from ....core._errors import UnknownNameError, suggest_names
from .._case import Case
from .._circuit import state_slot
from .._compiled import CompiledModel
from .._elements import whole_states
from .._equations import element_names
from .._names import elements_of, split_index
from .._slots import Slot, SlotKind
from ._causes import NoSlopeError

Name = str | tuple[str, ...]
"""A parameter or a state, or several that change together."""

_STEP = 2.0**-17  # relative; balances the rounding and the curvature of a central difference


@dataclass(frozen=True)
class Number:
    """One element of a parameter or of an initial state. `size` is the scale on which it matters."""

    name: str
    path: str
    is_state: bool
    value: float
    size: float


@dataclass
class Direction:
    """The slopes of a run's slots in one direction. Where that retraces a block, `stencil` has the traces."""

    label: str
    scale: float  # the slopes are carried times this, so that the tolerances mean the same for them
    seeds: dict[Slot, np.ndarray]
    stencil: list[tuple[float, CompiledModel, Case]]  # weights, which apply to the changes from the run's own


def members(name: Name) -> tuple[str, ...]:
    listed = name if isinstance(name, tuple) else (name,)
    if not listed or not all(isinstance(each, str) for each in listed):
        raise ParameterError(
            f'A name must be a path such as "law.damping", or a tuple of them, not {name!r}.'
        )
    return listed


def numbers_of(case: Case, name: str, given: Iterable[str] = ()) -> np.ndarray:
    """Return the `Number`s that a name picks, in their shape. `given` are the states that the caller sets.

    A name that is both a parameter and a state means the parameter, unless the state is given.
    """
    equations, base = case.equations, split_index(name)[0]
    path, _, field = base.rpartition(".")
    is_state = path not in case.blocks or field not in case.blocks[path]._fields
    is_state = is_state or base in [split_index(each)[0] for each in given]
    if is_state:
        try:
            path, port = equations.find_state(base)
        except DiagramError:
            owners = [path] if path in case.blocks else list(case.blocks)
            known = [
                f"{o}.{n}" for o in owners for n in [*case.blocks[o]._fields, *case.interfaces[o].states]
            ]
            raise UnknownNameError(
                f"{name} is not a parameter or a state. {suggest_names(base, dict.fromkeys(known))}"
            ) from None
        slot = state_slot(case.interfaces[path], path, port)
        given_flag = equations.places.get(Slot(SlotKind.GIVEN, path, port))
        if given_flag and not case.numbers[given_flag].any():
            raise ParameterError(f"{base} starts from its block's inputs. Give it a value with initial=.")
        whole = case.numbers[equations.places[slot]].reshape(equations.signals[path, port].shape)
    else:
        whole = getattr(case.blocks[path], field)
        if not isinstance(whole, float | np.ndarray) or np.asarray(whole).dtype != float:
            raise ParameterError(f"{base} is not a real number or an array of them, so it cannot be varied.")
        whole = np.asarray(whole)
    picked, labels = elements_of(name, whole.shape), element_names(base, whole.shape)
    if not np.isfinite(whole.flat[picked.ravel()]).all():
        raise ParameterError(f"{name} is infinite, so it cannot be varied. Give it a finite value.")
    largest = float(np.abs(whole[np.isfinite(whole)]).max(initial=0))
    numbers = [
        Number(
            labels[k], path, is_state, float(whole.flat[k]), max(abs(whole.flat[k]), 1e-3 * largest) or 1.0
        )
        for k in picked.ravel().tolist()
    ]
    return np.array(numbers, object).reshape(picked.shape)


def tied_numbers(
    case: Case, name: Name, given: Iterable[str] = ()
) -> tuple[tuple[int, ...], list[list[Number]]]:
    """Return the shape of a name, and for each of its elements the numbers that change together."""
    arrays = [numbers_of(case, each, given) for each in members(name)]
    if len({array.shape for array in arrays}) > 1:
        raise ParameterError(f"{' and '.join(name)} differ in shape, so they cannot change together.")
    return arrays[0].shape, [list(tied) for tied in zip(*(array.flat for array in arrays), strict=True)]


def direction(
    model: CompiledModel, case: Case, numbers: list[Number], initial: Mapping[str, Any], scale: float | None
) -> Direction:
    """Return a direction's effect on a case, whose states are set and which has not yet begun.

    A number may reach the slots through any Python code, so the effect is found by making the case anew.
    """
    label = ", ".join(number.name for number in numbers)
    size = max(number.size for number in numbers)
    step = _STEP * 2.0 ** math.floor(math.log2(size))
    paths = {number.path for number in numbers}
    slots = [slot for slot in case.equations.places if slot.path in paths]
    changed = {
        f"{path}.{field}": value
        for path in paths
        for field in case.blocks[path]._fields
        if case.blocks[path] is not model.case.blocks[path]
        and (value := getattr(case.blocks[path], field)) is not getattr(model.case.blocks[path], field)
    }

    def moved(by: float) -> tuple[CompiledModel, Case]:
        variant, other = model.with_parameters(
            changed | {n.name: n.value + by for n in numbers if not n.is_state}
        )
        _require_same_timing(label, paths, case, other)
        other.set_states(initial)
        other.set_states(whole_states(other, {n.name: n.value + by for n in numbers if n.is_state}))
        return variant, other

    def slopes(stencil: list[tuple[float, CompiledModel, Case]]) -> dict[Slot, np.ndarray]:
        # A retraced block's parameters are left to the differences of its traces.
        retraced = {path for path in paths for _, _, other in stencil if _is_retraced(path, case, other)}
        return {
            slot: sum((w * (_read(label, slot, case, other) - own) for w, _, other in stencil), 0 * own)
            for slot in slots
            if slot.kind != SlotKind.PARAMETER or slot.path not in retraced
            for own in [_read(label, slot, case, case)]
        }

    try:
        first = moved(step)
    except NoSlopeError:
        raise
    except FlexcraftError:
        step = -step
        try:
            first = moved(step)
        except FlexcraftError as error:
            raise ParameterError(
                f"{label} cannot change by itself. {error} To change several together, name them in a tuple."
            ) from None
    stencil = [(1 / step, *first)]
    seeds = slopes(stencil)
    copied = all(np.all((each == 0) | (np.abs(each - 1) < 1e-10)) for each in seeds.values())
    if copied and first[0] is model:
        seeds = {slot: np.rint(each) for slot, each in seeds.items()}
    else:
        try:
            stencil = [(0.5 / step, *first), (-0.5 / step, *moved(-step))]
        except FlexcraftError:  # at the end of its range
            stencil = [(2 / step, *first), (-0.5 / step, *moved(2 * step))]
        seeds = slopes(stencil)
    built_in = any(variant is not model for _, variant, _ in stencil)
    # Differences of traces carry rounding, which is small only on the number's own scale.
    scale = scale or (size if built_in else max(size, 1.0))
    return Direction(label, scale, {s: each for s, each in seeds.items() if each.any()}, stencil * built_in)


def _is_retraced(path: str, case: Case, other: Case) -> bool:
    return other.equations.circuit.kernels[path] is not case.equations.circuit.kernels[path]


def _read(label: str, slot: Slot, case: Case, other: Case) -> np.ndarray:
    """Return a slot's numbers in another case. Infinite ones, such as absent limits, count as zero."""
    place, own = other.equations.places.get(slot), case.equations.places[slot]
    if place is None or place.stop - place.start != own.stop - own.start:
        raise NoSlopeError(f"{label} changes the shape of {slot.path}.{slot.name}, so it has no sensitivity.")
    numbers = other.numbers[place]
    return np.where(np.isinf(numbers), 0.0, numbers)


def _require_same_timing(label: str, paths: set[str], case: Case, other: Case) -> None:
    for path in paths:
        old, new = case.interfaces[path], other.interfaces[path]
        if old.clock != new.clock:
            raise NoSlopeError(
                f"{label} moves the ticks of {path}, which sensitivities cannot follow. "
                "Take differences of two runs instead."
            )
        for name, port in old.delayed.items():
            if name not in new.delayed or not np.array_equal(port.by == 0, new.delayed[name].by == 0):
                raise NoSlopeError(
                    f"{label} is a delay of zero, which is a plain wire. Make it slightly longer."
                )
        in_python = (
            case.equations.circuit.kernels[path].refusals and path in case.equations.timetable.declaring
        )
        if in_python and not np.array_equal(case.declared_jumps(path), other.declared_jumps(path)):
            raise NoSlopeError(
                f"{label} moves the jumps of {path}, which runs as Python. Take differences of two runs."
            )
