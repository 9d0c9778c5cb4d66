"""Block diagrams for the dynamics and control of flexible spacecraft.

``import flexcraft as fc`` gives all of `flexcraft.core` and `flexcraft.solvers`, with the library of
blocks as ``fc.blocks`` and the design functions as ``fc.design``.
"""

from os import PathLike

from . import blocks, core, design, solvers
from .blocks import structures as _structures
from .core import *  # noqa: F403
from .core._saving import _reader
from .solvers import *  # noqa: F403

__version__ = "0.2.0"
__all__ = ["blocks", "core", "design", "load_diagram", "solvers"]
__all__ += core.__all__
__all__ += solvers.__all__


@core.checked_keywords
def load_diagram(path: str | PathLike[str], using: object = (), *, max_bytes: float = 5e8) -> core.Diagram:
    """Read a diagram that `Diagram.save` wrote. No code in the file is run, and nothing is imported for it.

    Parameters
    ----------
    path : path
    using : list, dict or Diagram
        Your own block classes and functions, which the file only names. Give them as a list, or as a
        dict by name. A lambda is named after its place, as in ``{"drag.f": lambda u: -u * abs(u)}``.
        A diagram stands for all that it holds.
    max_bytes : float
        A larger file is refused.

    Returns
    -------
    Diagram
    """
    # This stands here because it joins the format, which is in core, with the library, which is above it.
    return _reader.load(path, (core, blocks, _structures, design), using, max_bytes)
