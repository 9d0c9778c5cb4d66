"""Fig. 17 and Tables 1 to 4: the roots from `linearize` and from the paper's estimates."""

from typing import Any

import numpy as np

from ....design import ModalForm, modal_form, root_estimates
from ....solvers import flatten
from ..._gevarter._station import toroidal_station
from .._report import Checks
from ._loops import (
    DIAGONALS,
    NETWORK,
    PACKAGE,
    closed,
    locus,
    modes,
    nearest,
    parts,
    plant,
    roots,
    some,
    upper,
    x_axis,
)
from ._printed import FIG_17, TABLE_1, TABLE_2, TABLE_3, TABLE_4, Table

_METHODS = ("eigenvalue", "small-gain estimate", "large-gain estimate")
# Independent calculation: the roots at gain 1.1 of the two modes for which Table 4 has those at 1.2.
_MISPLACED = {3: -10.042 + 13.890j, 4: -5.41 + 25.54j}


def run(checks: Checks) -> None:
    _table(checks, "Fig. 17", FIG_17, sensors=DIAGONALS, position_gain=0)
    _table(checks, "Table 1", TABLE_1, sensors=DIAGONALS, position_gain=1)
    _table(checks, "Table 2", TABLE_2, position_gain=1)  # corrected: its heading says 0
    _table(checks, "Table 3", TABLE_3, position_gain=0, **NETWORK)
    _table(checks, "Table 4", TABLE_4, position_gain=0, **PACKAGE)
    checks.differs(
        "Rigid root at the heading's position gain of 0",
        "Table 2",
        parts(TABLE_2[0][2][0]),
        parts(upper(roots())[0]),
        expected=[-0.71, 0.71],
        atol=0.02,
        reason="The heading is a misprint. The entries are those of a position gain of 1, as the text says.",
    )
    sizes = [len(roots()), len(roots(**NETWORK))]
    checks.printed("States, without and with networks", "App. D", [16, 18], sizes)
    shortcut = ModalForm([1, 18, 50, 98], [0, 0.05, 0.05, 0.05], [1, 2.3, 2.3, 2.3], np.ones(4)).system()
    found = np.linalg.eigvals(shortcut.A - shortcut.B @ (shortcut.C + 2.2 * shortcut.C @ shortcut.A))
    misses = [parts(nearest(found, root) - root) for gain, _, (root, *_) in TABLE_2 if gain == 2.2]
    checks.independent(
        "Largest miss of Table 2 at gain 2.2, if every mode had the twist of −2.3",
        "Eq. (7.3), Table 2",
        0.34,
        np.abs(misses).max(),
        atol=0.005,
    )
    _limits_of_the_estimates(checks)


def estimates(form: ModalForm, law: Any, n: int, *, coupled: bool) -> list[np.ndarray]:
    """Return the small-gain and large-gain roots of harmonic n, from the modes that the paper keeps.

    For coupled axes those are the rigid mode and this one; otherwise all, on the x axis.
    """
    form = some(form, [1, 2 * n**2]) if coupled else x_axis(form)
    own = np.isclose(form.frequencies, 2 * n**2)
    return [root_estimates(form, law, method=method)[own] for method in ("small_gain", "large_gain")]


def _table(checks: Checks, where: str, table: Table, **options: Any) -> None:
    import control

    craft = toroidal_station(**options)
    model, form = flatten(craft), modal_form(plant(craft))
    exact = {gain: closed(model, parameters={"rate.k": gain}).poles() for gain in {line[0] for line in table}}
    for line, (gain, n, printed) in enumerate(table):
        law: Any = (options["position_gain"], gain)
        if "network" in options:
            law = gain * control.tf(*([1, 1 / time] for time in options["network"]))
        coupled = table in (FIG_17, TABLE_1)
        found = [exact[gain], *(estimates(form, law, n, coupled=coupled) if n > 1 else [])]
        mode = {0: "Network", 1: "Rigid"}.get(n, f"Mode {n}") + (" upper", " lower")[line % 2] * coupled
        for method, root, candidates in zip(_METHODS, printed, found, strict=False):
            quantity, ours = f"{mode}, gain {gain:g}: {method}", parts(nearest(candidates, root))
            if (where, gain, method) == ("Table 4", 1.1, "eigenvalue") and n in _MISPLACED:
                reason = "The printed root is that of gain 1.2; the rest of its row is that of 1.1."
                expected = parts(_MISPLACED[n])
                checks.differs(
                    quantity, where, parts(root), ours, expected=expected, atol=0.02, reason=reason
                )
                quantity = f"{mode}, gain corrected to 1.2: {method}"
                ours = parts(nearest(closed(model, parameters={"rate.k": 1.2}).poles(), root))
            checks.printed(quantity, where, parts(root), ours, atol=_tolerance(where, gain, n, method))


def _tolerance(where: str, gain: float, n: int, method: str) -> float:
    if where == "Table 3":
        return 0.03 if n == 3 and method != "eigenvalue" else 0.01
    return 0.03 if gain == 0 and method == "eigenvalue" else 0.02  # at gain 0 it prints the undamped 18


def _error_by_formula(gain: float) -> float:
    """Return how far Eqs. (3.31)-(3.32) put mode 3 from the root of Eq. (2.9), with no use of the library."""
    n, s = np.array([3, 5, 7]), np.polynomial.Polynomial([0, 1])
    p, ua = np.r_[1, 2 * n**2], np.r_[1, 2.3 * n**2 / (1.3 + n**2)]
    k, others = gain / p[1], [0, 2, 3]
    h = 1 - 1j * k * np.sum(ua[others] / (1 - (p[others] / p[1]) ** 2))
    estimate = 1j * p[1] * (1 + 1j * (k * ua[1] / 2 + 0.05 * h) / (h - 1j * k * ua[1] / 2))
    factors = [s**2 + 0.1 * each * (each > 1) * s + each**2 for each in p]
    whole = factors[0] * factors[1] * factors[2] * factors[3]
    loop = whole + sum(gain * weight * s * (whole // each) for weight, each in zip(ua, factors, strict=True))
    return abs(estimate - nearest(loop.roots(), estimate))


def _limits_of_the_estimates(checks: Checks) -> None:
    form = modes(**PACKAGE)
    system = x_axis(form).system()
    root, errors = -0.9 + 18j, {}
    for gain in np.arange(1, 131) / 100:
        root = nearest(np.linalg.eigvals(system.A - gain * system.B @ system.C @ system.A), root)
        if gain in (0.6, 1.0, 1.3):
            errors[gain] = abs(estimates(form, (0, gain), 3, coupled=False)[1][0] - root)
    checks.printed(
        "Mode 3 followed from its pole to gain 1.3", "Table 4, Fig. 28", [-13.57, 6.2], parts(root), atol=0.02
    )
    checks.claim(
        "Error of the large-gain estimate of mode 3 at gains 0.6, 1, 1.3",
        "Sec. VII.D",
        "fails from gain 1, where shifts near the mode spacing",
        list(errors.values()),
        holds=errors[0.6] < 1 and 3 < errors[1.0] < errors[1.3],
    )
    at, form = locus(), modes()
    large = {gain: estimates(form, (0, gain), 3, coupled=False)[1][0] for gain in (1.4, 5.0)}
    checks.differs(
        "Error of that estimate at gains 1.4 and 5, sensors at their forces",
        "Fig. 22",
        "excellent up to gain 5",
        [abs(root - nearest(at(gain), root)) for gain, root in large.items()],
        expected=[_error_by_formula(gain) for gain in large],
        atol=1e-6,
        reason="The locus keeps its shape, but at gain 5 the estimate misses a fifth of the root's shift.",
    )
