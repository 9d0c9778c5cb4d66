"""Block diagrams for the dynamics and control of flexible spacecraft.

``import flexcraft as fc`` gives all of `flexcraft.core` and `flexcraft.solvers`, with the library of
blocks as ``fc.blocks`` and the design functions as ``fc.design``.
"""

from . import blocks, core, design, solvers
from .core import *  # noqa: F403
from .solvers import *  # noqa: F403

__version__ = "0.2.0"
__all__ = ["blocks", "core", "design", "solvers"]
__all__ += core.__all__
__all__ += solvers.__all__
