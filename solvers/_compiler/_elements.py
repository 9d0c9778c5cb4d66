"""Set single elements of states and parameters, as in {"hub.rate[2]": 1}."""

from collections.abc import Mapping
from typing import Any

from .._expressions._evaluate import evaluate
from .._expressions._graph import flat
from ._case import Case
from ._compiled import CompiledModel
from ._names import shaped, split_index, with_element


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
