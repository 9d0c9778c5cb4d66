"""Put the parameters of a design into the diagram itself."""

from collections.abc import Mapping
from typing import Any

from ...core import Block, Diagram, ParameterError
from .._compiler._compiled import changed_blocks


def with_parameters(diagram: Diagram, parameters: Mapping[str, Any]) -> Diagram:
    """Return a copy of a diagram that has these parameters as its own, to export, save or edit further.

    Parameters
    ----------
    diagram : Diagram
        It is not changed.
    parameters : dict
        As for `simulate`, such as the ``parameters`` of a result of `trim`, `fit` or ``design.tune``.

    Returns
    -------
    Diagram

    Examples
    --------
    >>> from flexcraft.blocks import Gain
    >>> law = Diagram()
    >>> _ = law.add("gain", Gain([1, 2]))
    >>> with_parameters(law, {"gain.k[1]": 5})["gain"]
    Gain(k=[1.0, 5.0])
    """
    if not isinstance(diagram, Diagram):
        raise ParameterError(f"with_parameters takes a Diagram, not a {type(diagram).__name__}.")
    result = diagram.copy()
    paths = [str(name).rpartition(".")[0] for name in parameters] if isinstance(parameters, Mapping) else []
    blocks = {path: block for path in paths if path and isinstance(block := diagram[path], Block)}
    for path, block in changed_blocks(blocks, parameters).items():
        outer, _, name = path.rpartition(".")
        holder = result[outer] if outer else result
        assert isinstance(holder, Diagram)
        holder.replace(name, block)
    return result
