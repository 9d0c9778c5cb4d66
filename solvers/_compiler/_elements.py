"""Set single elements of states and parameters, as in {"hub.rate[2]": 1}."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...core import ParameterError
from ...core._checks import as_real
from .._expressions._evaluate import evaluate
from .._expressions._graph import flat
from ._case import Case
from ._compiled import CompiledModel
from ._names import elements_of, split_index


def whole_states(case: Case, states: Mapping[str, Any]) -> dict[str, Any]:
    """Return states by path. Where only some elements are given, the others are the case's."""
    equations = case.equations
    whole: dict[str, Any] = {}
    for name, value in states.items():
        base, index = split_index(str(name))
        key = equations.find_state(base)
        if index:
            nodes = equations.signals[key]
            old = evaluate(equations.graph, flat([nodes]), case.point(0.0)).reshape(nodes.shape)
            value = with_element(name, shaped(base, whole.get(".".join(key), old), nodes.shape), value)
        whole[".".join(key)] = value
    return whole


def whole_parameters(model: CompiledModel, parameters: Mapping[str, Any]) -> dict[str, Any]:
    """Return parameters by path. Where only some elements are given, the others are the model's."""
    whole = {name: value for name, value in parameters.items() if not split_index(name)[1]}
    for name, value in parameters.items():
        base, index = split_index(name)
        if index:
            whole[base] = with_element(name, whole.get(base, model.parameters[base]), value)
    return whole


def with_element(name: str, old: Any, value: Any) -> np.ndarray:
    """Return a copy of an array, with the element that a name picks changed."""
    new = as_real(split_index(name)[0], old, infinite=True)
    elements = elements_of(name, new.shape)
    new.flat[elements.ravel()] = shaped(name, value, elements.shape).ravel()
    return new


def shaped(name: str, value: Any, shape: tuple[int, ...]) -> np.ndarray:
    """Return finite numbers of a shape, from as many or from one."""
    array = as_real(name, value)
    if array.size != 1 and array.shape != shape:
        raise ParameterError(f"{name} has shape {shape}, so it cannot be set to one of shape {array.shape}.")
    return np.broadcast_to(array.ravel()[0] if array.size == 1 else array, shape)
