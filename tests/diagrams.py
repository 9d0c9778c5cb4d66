"""Short ways to build the small diagrams that tests need."""

from flexcraft.core import Diagram

METHODS = ["DOP853", "BS3", "RK4", "exponential", "Radau", "BDF", "LSODA"]


def wired(*chains, **blocks):
    """Return a diagram of the blocks. Each chain is names with spaces between them."""
    diagram = Diagram()
    for name, block in blocks.items():
        diagram.add(name, block)
    for chain in chains:
        diagram.connect(*chain.split())
    return diagram


def chain(**blocks):
    """Return a diagram of the blocks, each wired to the next."""
    return wired(*[" ".join(blocks)] * (len(blocks) > 1), **blocks)


def using(method, step=0.005):
    """Return simulate's keywords for a method at a tight tolerance."""
    return {"method": method, "rtol": 1e-10, "atol": 1e-12} | ({"step": step} if method == "RK4" else {})


def opaque(value):
    """Return a number by a way that does not trace, so that the code around it runs as Python."""
    return complex(value).real
