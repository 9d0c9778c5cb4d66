"""Flatten a diagram into a model that can be run many times."""

from typing import Any

from ...core import Block, Diagram, DiagramError
from ...core._checks import checked_keywords
from ...core._mechanical import Attachment
from ...core._netlist import netlist_of
from ...core._splice import Splice
from ._compiled import CompiledModel


class Model:
    """A flattened diagram: one set of equations as machine code. Made by `flatten`.

    A model never changes, and later edits to its diagram do not reach it.
    """

    def __init__(self, compiled: CompiledModel) -> None:
        self._compiled = compiled

    @property
    def name(self) -> str:
        """The diagram's name."""
        return self._compiled.name

    @property
    def states(self) -> dict[str, tuple[int, ...]]:
        """The shape of each state, by path."""
        return self._compiled.states

    @property
    def parameters(self) -> dict[str, Any]:
        """The value of each parameter, by path."""
        return self._compiled.parameters

    def __repr__(self) -> str:
        count = sum(
            not isinstance(block, Attachment | Splice) for block in self._compiled.case.blocks.values()
        )
        return f"<Model {self.name!r}: {count} blocks, {self._compiled.equations.n} continuous states>"


def compiled(system: Diagram | Model, start: float = 0.0) -> CompiledModel:
    """Return what is behind a model, or flatten a diagram. Its machine code is made when first needed."""
    if isinstance(system, Model):
        model = system._compiled
        while model.successor:
            model = model.successor
        return model
    if not isinstance(system, Diagram):
        mend = " Add the block to a Diagram." if isinstance(system, Block) else ""
        raise DiagramError(f"Expected a Diagram or a Model, not {type(system).__name__}.{mend}")
    model = CompiledModel(netlist_of(system), start)
    model.warn_of_python_blocks()
    return model


@checked_keywords
def flatten(diagram: Diagram) -> Model:
    """Trace a diagram, solve its algebraic loops and compile it, so that it can be run many times.

    Parameters
    ----------
    diagram : Diagram

    Returns
    -------
    Model
        Accepted wherever a diagram is.

    Warns
    -----
    TraceWarning
        Once for each block that has to run as Python.
    """
    model = compiled(diagram)
    model.program.compile(optimize=model.program.is_small)
    return Model(model)
