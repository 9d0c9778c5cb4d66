"""Blocks that act at the ticks of a clock."""

from dataclasses import KW_ONLY

from ..core import Array, Block, Clock, Input, Output, Port, Signals, structural


class ZeroOrderHold(Block):
    """y = u, taken at each time offset + k period and held.

    Input ``u``, output ``y``.

    Parameters
    ----------
    period, offset : float

    Examples
    --------
    >>> ZeroOrderHold(0.1, offset=0.05)
    ZeroOrderHold(period=0.1, offset=0.05)
    """

    period: float = structural()
    _: KW_ONLY
    offset: float = structural(default=0.0)
    u = Input()
    y = Output()

    def ports(self) -> dict[str, Port]:
        return {"clock": Clock(self.period, self.offset)}

    def output(self, t: float, x: Signals, u: Signals) -> Array:
        return u.u
