"""Fig. 17 and Tables 1 to 4: the roots from `linearize` and from the paper's estimates."""

from typing import Any, NamedTuple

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

_METHODS = ("eigenvalues", "small-gain estimates", "large-gain estimates")
# Of Table 4 at gain 1.1: the modes for which it has the roots at 1.2, and their independent values at 1.1.
_MISPLACED = {3: -10.042 + 13.890j, 4: -5.41 + 25.54j}
_DIGIT = 0.01


class _Root(NamedTuple):
    gain: float
    mode: int
    printed: complex
    ours: complex


def run(checks: Checks) -> None:
    for where, table, position_gain in (("Fig. 17", FIG_17, 0), ("Table 1", TABLE_1, 1)):
        _compare(checks, where, _found(table, sensors=DIAGONALS, position_gain=position_gain))
    # The paper rounds each mode's twist by up to 0.01, as in Eq. (6.33). A root moves by gain/2 times that.
    changed = "The heading's position gain of 0 is corrected to 1."
    _compare(
        checks, "Table 2", _found(TABLE_2, position_gain=1), data_rounding=1.4 / 2 * 0.01, changed=changed
    )
    _network_table(checks)
    _package_table(checks)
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
    _limits_of_the_estimates(checks)


def estimates(form: ModalForm, law: Any, n: int, *, coupled: bool) -> list[np.ndarray]:
    """Return the small-gain and large-gain roots of harmonic n, from the modes that the paper keeps.

    For coupled axes those are the rigid mode and this one; otherwise all, on the x axis.
    """
    form = some(form, [1, 2 * n**2]) if coupled else x_axis(form)
    own = np.isclose(form.frequencies, 2 * n**2)
    return [root_estimates(form, law, method=method)[own] for method in ("small_gain", "large_gain")]


def _found(table: Table, **options: Any) -> dict[str, list[_Root]]:
    """Return, by method, each root of a table beside ours."""
    import control

    craft = toroidal_station(**options)
    model, form = flatten(craft), modal_form(plant(craft))
    exact = {gain: closed(model, parameters={"rate.k": gain}).poles() for gain in {line[0] for line in table}}
    found: dict[str, list[_Root]] = {}
    for gain, n, printed in table:
        law: Any = (options["position_gain"], gain)
        if "network" in options:
            law = gain * control.tf(*([1, 1 / time] for time in options["network"]))
        ours = [exact[gain], *(estimates(form, law, n, coupled=table in (FIG_17, TABLE_1)) if n > 1 else [])]
        for method, root, candidates in zip(_METHODS, printed, ours, strict=False):
            found.setdefault(method, []).append(_Root(gain, n, root, nearest(candidates, root)))
    return found


def _pairs(found: list[_Root]) -> tuple[np.ndarray, np.ndarray]:
    return parts([root.printed for root in found]), parts([root.ours for root in found])


def _compare(
    checks: Checks, where: str, found: dict[str, list[_Root]], digit: Any = _DIGIT, **options: Any
) -> None:
    for method, these in found.items():
        checks.printed(f"{where}: {len(these)} {method}", where, *_pairs(these), digit=digit, **options)


def _network_table(checks: Checks) -> None:
    found = _found(TABLE_3, position_gain=0, **NETWORK)
    estimated = found.pop("small-gain estimates")
    _compare(checks, "Table 3", found, digit=[0.001, _DIGIT])
    reason = "Mode 3's frequency is the one that misses. Its formula, Eq. (3.18), is misprinted too."
    checks.near("Table 3: 3 small-gain estimates", "Table 3", *_pairs(estimated), atol=0.03, reason=reason)


def _package_table(checks: Checks) -> None:
    found = _found(TABLE_4, position_gain=0, **PACKAGE)
    misplaced = [root for root in found["eigenvalues"] if root.gain == 1.1 and root.mode in _MISPLACED]
    found["eigenvalues"] = [root for root in found["eigenvalues"] if root not in misplaced]
    _compare(checks, "Table 4", found)
    printed, ours = _pairs(misplaced)
    checks.differs(
        "Table 4: eigenvalues of modes 3 and 4 at gain 1.1",
        "Table 4",
        printed,
        ours,
        expected=parts(list(_MISPLACED.values())),
        atol=_DIGIT,
        reason="The printed roots are those of gain 1.2; the rest of their row is that of 1.1.",
    )
    higher = roots(rate_gain=1.2, **PACKAGE)
    checks.printed(
        "Table 4: the same at gain 1.2",
        "Table 4",
        printed,
        parts([nearest(higher, root.printed) for root in misplaced]),
        digit=_DIGIT,
        changed="The gain of 1.1 is corrected to 1.2.",
    )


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
        "Mode 3 followed from its pole to gain 1.3",
        "Table 4, Fig. 28",
        [-13.57, 6.2],
        parts(root),
        digit=_DIGIT,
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
