"""Where the sensors may go, with balanced force pairs. Places are in degrees."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ....design import ModalForm, placement_map, root_estimates
from .._report import Checks
from ._loops import (
    DIAGONALS,
    DISPLACED,
    apart,
    first_zero,
    growth,
    locus,
    mode_growth,
    modes,
    parts,
    placed,
    roots,
    shapes,
    upper,
)

Family = Callable[[float], tuple[float, float]]
FAMILIES: dict[str, Family] = {
    "(90° + D, −D)": lambda D: (90 + D, -D),
    "(90° + D, D)": lambda D: (90 + D, D),
    "(45° + D, −45° − D)": lambda D: (45 + D, -45 - D),
    "(D, D + 180°)": lambda D: (D, D + 180),
}
_OPPOSED, _SQUARE, _DIAGONAL, _ACROSS = FAMILIES.values()
_P3 = 18.0


def run(checks: Checks) -> None:
    _one_package(checks)
    _families(checks)
    _diagonals(checks)
    _at_the_forces(checks)
    _higher_modes(checks)


def factors(form: ModalForm) -> tuple[float, complex]:
    """Return the paper's c and d of the last pair of modes."""
    first, second = form.coupling()[-2:]
    return -(first + second).real / 2, complex(second - first) / 2


def criterion(form: ModalForm, rate_gain: float) -> float:
    """Return what Eqs. (6.36)-(6.37) need to be negative for an undamped mode 3 to be stable."""
    c, d = factors(form)
    return c + abs(d.real) + rate_gain / _P3 / (1 - _P3**-2) * abs(d.imag)


def _edge(
    family: Family, gain: float, judge: Callable[[ModalForm, float], float] = growth, **options: object
) -> float:
    at = placed(**({"harmonics": [3], "damping_ratio": 0} | options))
    return first_zero(lambda D: judge(at(*family(D)), gain), np.arange(0, 60.0, 3))


def _least_damping(sensors: np.ndarray) -> float:
    return first_zero(
        lambda z: growth(shapes(sensors=sensors, harmonics=[3], damping_ratio=z), 1.4), [0, 0.2]
    )


def _critical_gain(sensors: np.ndarray, n: int) -> float:
    at = locus(sensors=sensors)
    return first_zero(lambda gain: mode_growth(at(gain), n), [0, 2.5])


def _one_package(checks: Checks) -> None:
    for damping in (0, 0.05):
        at = placed(damping_ratio=damping)
        least = placement_map(lambda g, at=at: at(g, g), (0, 1.4), np.arange(360)).growth.min()
        checks.claim(
            f"One sensor package, damping {damping}: least growth over 360 places",
            "Sec. VI.E",
            "unstable everywhere" + " (0.51 or more)" * bool(damping),
            least,
            holds=least > (0.51 if damping else 0),
        )
    places = np.radians([[0, 0], [45, 45]])
    needed = [_least_damping(g) for g in places]
    where = "Eq. (6.52)"
    checks.independent(
        "One package at 0°, 45°: least damping of mode 3", where, [0.1167, 0.0778], needed, atol=0.002
    )
    estimated = [
        root_estimates(shapes(sensors=g, harmonics=[3], damping_ratio=0), (0, 1.4))[2:].real.max()
        for g in places
    ]
    checks.independent(
        "The same by the small-gain estimate", where, [0.1167, 0.0778], np.divide(estimated, _P3), atol=0.002
    )
    critical = [first_zero(partial(growth, shapes(sensors=g)), [0.1, 1.4]) for g in places]
    checks.independent(
        "One package at 0°, 45°: critical gain", "Sec. VI.E", [0.6007, 0.8986], critical, atol=0.002
    )
    gap = max(
        apart(roots(sensors=np.radians(_ACROSS(g))), roots(sensors=np.radians([g, g]))) for g in (10, 65)
    )
    checks.claim(
        "Sensors 180° apart: distance from the roots of one package",
        "Sec. VI.F.2.a",
        "the same",
        gap,
        holds=gap < 1e-9,
    )


def _families(checks: Checks) -> None:
    """Unless a row says otherwise, these have mode 3 alone and no damping, as in the paper."""
    at = placed(harmonics=[3], damping_ratio=0)
    edges = [_edge(_OPPOSED, gain) for gain in (0.01, 1.4, 10)]
    checks.printed(
        "Sensors (90° + D, −D): stable half-width at gains 0.01, 1.4, 10",
        "Sec. VI.F.1",
        "28 28 28",
        edges,
    )
    checks.printed(
        "The same by the criterion in c and d", "Sec. VI.F.1", "28", _edge(_OPPOSED, 1.4, criterion)
    )
    on_edge = 2 * at(*_OPPOSED(edges[0])).coupling()[2:]
    checks.printed("The larger factor on that boundary", "Eqs. (6.64)-(6.65)", "3", on_edge[1].real)
    where = "Sec. VI.F.2.b"
    checks.printed("Sensors (90° + D, D): stable half-width at small gain", where, "50", _edge(_SQUARE, 0.01))
    checks.printed("The same at k′ = 0.2, by Eq. (6.37)", where, "45", _edge(_SQUARE, 0.2 * _P3, criterion))
    reason = "The printed limit is that of the approximate criterion."
    checks.near(
        "The same at k′ = 0.2, by eigenvalues", where, 45, _edge(_SQUARE, 0.2 * _P3), atol=2, reason=reason
    )
    checks.printed("Size of d at D = 50°", "Eq. (6.80)", "1.3", factors(at(*_SQUARE(50)))[1].imag)
    whole = [_edge(family, 1.4, harmonics=None, damping_ratio=0.05) for family in (_OPPOSED, _SQUARE)]
    checks.independent(
        "Both half-widths with modes 3, 5, 7 and damping 0.05", "Sec. VII.B", [30.7, 41.5], whole, atol=0.05
    )

    def diagonal(D: float) -> float:
        return growth(at(*_DIAGONAL(D)), 1.4)

    # The strip lies so close that a coarser grid would step over it.
    grid, where = np.r_[0:20:4, 20:23:0.2], "Eqs. (6.84)-(6.85)"
    edge = first_zero(diagonal, grid)
    start = first_zero(diagonal, grid[grid > edge])
    strip = [start, first_zero(diagonal, grid[grid > start])]
    checks.near(
        "Sensors (45° + D, −45° − D) at gain 1.4: stable half-width, and the edges of a thin stable strip",
        "Eqs. (6.84)-(6.89)",
        [20, 21, 21],
        [edge, *strip],
        atol=[1.5, 1, 1],
        reason="The paper's figures are round, and come from its approximate criterion.",
    )
    checks.differs(
        "The half-width at k′ = 0.15, by Eq. (6.37) and by eigenvalues",
        where,
        [20, 20],
        [_edge(_DIAGONAL, 0.15 * _P3, judge) for judge in (criterion, growth)],
        expected=[14.1, 9.4],
        atol=0.05,
        reason="The region shrinks with the gain, by the paper's own criterion too. 20° holds at k′ = 0.078.",
    )
    lost = first_zero(lambda gain: growth(at(45, -45), gain), [1, 4]) / _P3
    checks.independent("The k′ at which its center goes unstable", where, 0.161, lost, atol=0.001)


def _diagonals(checks: Checks) -> None:
    form = modes(sensors=DIAGONALS, harmonics=[3])
    (c, d), alphas = factors(form), upper(2 * form.coupling())
    checks.printed("c and |d| on the diagonals", "Eqs. (6.87)-(6.88)", "-0.25 1.25", [c, d.imag])
    checks.differs(
        "The complex factor there",
        "Eq. (6.86)",
        [-0.5, 2.5],
        parts(alphas[0]),
        expected=[0.4952, 2.5048],
        atol=0.001,
        reason="Its sign is a misprint: c = −1/4 and the 239° locus both need a positive real part.",
    )
    checks.printed("Phase of its locus", "Sec. VI.B, Fig. 15", "239", 180 + np.angle(1 + alphas[0], deg=True))
    rigid, flexible = np.array([1, 0, 1]), np.array([1, 0.1 * _P3, _P3**2])
    factor = np.roots(
        np.polyadd(np.polymul(rigid, flexible), np.polymul([1.4, 0], flexible + alphas[0] * rigid))
    )
    checks.independent(
        "Distance of the two complex factors' roots from the eigenvalues",
        "Eqs. (4.1)-(4.13)",
        0,
        apart(np.r_[factor, factor.conj()], roots(sensors=DIAGONALS, harmonics=[3])),
        atol=1e-9,
    )
    critical = _critical_gain(DIAGONALS, 5)
    checks.printed("Diagonals: gain at which mode 5 goes unstable", "Fig. 18", "1.2", critical)
    for where, options in {"Figs. 18-19": {"sensors": DIAGONALS}, "Figs. 21-23": {}}.items():
        moved = apart(*(upper(roots(position_gain=gain, **options))[2:] for gain in (0, 1)))
        checks.claim(
            "Shift of the flexible roots by a position gain of 1",
            where,
            "small: under 0.08",
            moved,
            holds=moved < 0.08,
        )


def _at_the_forces(checks: Checks) -> None:
    found = upper(roots())
    split = np.abs(found[::2] - found[1::2]).max()
    checks.claim(
        "Sensors at their forces: split between the axes' roots",
        "Sec. VI.F.1",
        "every root is double",
        split,
        holds=split < 1e-9,
    )
    at = locus(damping_ratio=0)
    worst = max(at(gain).real.max() for gain in np.geomspace(0.01, 1000, 51))
    checks.claim(
        "The same undamped: largest real part over gains 0.01 to 1000",
        "Sec. VII.A",
        "always stable",
        worst,
        holds=worst < 0,
    )


def _higher_modes(checks: Checks) -> None:
    critical = [_critical_gain(DISPLACED, n) / 2 for n in (5, 7)]
    checks.printed(
        "Sensors 28° off: rigid damping at which modes 5, 7 go unstable",
        "Fig. 25",
        "0.9 0.9",
        critical,
    )
    form = placed()
    worst = placement_map(lambda D: form(*_OPPOSED(D)), (0, 1.4), np.arange(-28, 29)).growth.max()
    checks.claim(
        "Largest real part with the sensors up to 28° off",
        "Sec. VII.B",
        "modes 3, 5, 7 stay stable",
        worst,
        holds=worst < 0,
    )
    # The paper's 2.3 and 1.3 n are a high mode's direct reading, and its cross reading per radian of offset.
    n, offset = 1001, 1e-6
    direct, cross = np.abs(shapes(sensors=[np.pi / 2 + offset, 0], harmonics=[n]).sensors[0, 2:])
    half_width = np.degrees(direct / (3 * cross / (n * offset)))
    checks.printed("Half-width of mode 3 by the small-angle formula", "Eq. (7.46)", "34", half_width)
