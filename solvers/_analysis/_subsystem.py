"""Analyse a diagram between the ports that it exposes."""

from ...core import Diagram
from .._compiler._compiled import CompiledModel
from .._compiler._model import Model, compiled


def model_of(system: Diagram | Model) -> CompiledModel:
    return compiled(system)
