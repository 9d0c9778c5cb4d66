"""The gains of Tables I and III, the forces of Table IV, and the sweeps behind Figs. 3, 9 and 10."""

import numpy as np

from ....design import ModalForm, closed_loop, decouple, decoupling_channels
from ..._hamer_johnson._beam import influence
from ..._hamer_johnson._data import ORBIT_RATE, SQUARED_FREQUENCIES, STEP
from ..._hamer_johnson._laws import DESIGNS, design_model, hamer_johnson_law, table_law
from .._digits import last_digit
from .._report import Checks
from ._independent import PEAK_SECOND_MODE
from ._printed import FORCE_SUMS, FORCES, FREQUENCIES, GAINS, INVERSES, MISPRINTS
from ._runs import Bench, Response

_FROM_F2 = ("F3", "F4", "F5")
# Of the four decimals three count: the table gives the same gain different fourth ones in F8 and F10.
_DIGIT = 0.001
_ORDERS = {"F2": [4, 4], "F6": [6, 4], "F8": [6, 6], "F10": [2, 6, 4]}
SWEPT = np.geomspace(0.1, 1, 9)
"""The pitch frequencies of the sweeps, in rad/s."""


def check_gains(checks: Checks) -> None:
    for name, design in DESIGNS.items():
        table, ours = np.array(GAINS[name]), table_law(name).feedback.copy()
        sound, changes = np.ones(table.shape, dtype=bool), []
        if name in _FROM_F2:
            ours[:, 7] *= GAINS["F2"][0][7] / table_law("F2").feedback[0, 7]
            changes.append("The misprint of F2 is carried on in column 8.")
        if name in MISPRINTS:
            changes.append("Misprinted entries are left out.")
        entries, corrected, reason = MISPRINTS.get(name, ([], 0.0, ""))
        for row, column in entries:
            sound[row, column] = False
            checks.differs(
                f"{name}({row + 1},{column + 1})",
                "Table I",
                table[row, column],
                ours[row, column],
                expected=corrected,
                atol=0.001,
                reason=f"A misprint. {reason}",
            )
        quantity = f"{name}, {design.method}: largest miss of {sound.sum()} gains"
        checks.printed(
            quantity, "Table I", 0, np.abs(ours - table)[sound].max(), digit=_DIGIT, changed=" ".join(changes)
        )

    _check_fitted_rounding(checks)
    for name, inverse in INVERSES.items():
        law = decouple(design_model(name, 3), 1.0, higher_order=False)
        checks.printed(
            f"inverse of the first rows of {name}",
            "Table III",
            inverse,
            law.feedforward,
            digit=last_digit(inverse, 4),
        )
    for name, orders in _ORDERS.items():
        channels = decoupling_channels(design_model(*DESIGNS[name][:2]))
        compare = checks.independent if name == "F10" else checks.printed
        compare(
            f"orders of the channels of {name}", "Tables III, V", orders, [each.order for each in channels]
        )
    checks.lost(
        "the feedforward gains G",
        "Appendix",
        reason="They are not printed. Each column is scaled here to unit static gain, which gives Table IV.",
    )


def _check_fitted_rounding(checks: Checks) -> None:
    """Add the evidence for the one fitted value."""
    frequencies = [*np.sqrt([3 * ORBIT_RATE**2, *SQUARED_FREQUENCIES[:3]]), FREQUENCIES[3]]
    unrounded = ModalForm(frequencies, 0, influence("B2", 4), np.eye(2, 5)).system()
    checks.independent(
        "F7 without the fitted rounding of the fourth squared frequency: largest miss",
        "Table I",
        0.12,
        np.abs(hamer_johnson_law(unrounded, DESIGNS["F7"].frequencies).feedback - GAINS["F7"]).max(),
        atol=0.005,
    )


def check_recipe(checks: Checks) -> None:
    plant = design_model("B2", 3)
    # A pitch command sees the pitch and the second mode alone.
    channel = closed_loop(plant, table_law("F2")).A[np.ix_([0, 2, 4, 6], [0, 2, 4, 6])]
    checks.differs(
        "characteristic polynomial of the pitch channel of F2",
        "Table III",
        np.poly([-0.1] * 4),
        np.poly(channel),
        expected=[1, 0.4, 0.0888, 0.004, 0.0001],
        rtol=1e-6,
        reason="The recipe for F2, F6, F7, F8 and F10 leaves the open-loop terms in, so their poles are not "
        "at the stated frequency and damping.",
    )
    placed = decouple(plant, [0.1, 0.5]).feedback[0]
    wanted = [-29.1191, -160.5203, -6.9327, -190.4098]
    checks.independent("true pole placement: displacement gains", "Table III", wanted, placed[:4], atol=0.001)
    checks.printed(
        "true pole placement: rate gains of F2", "Table I", GAINS["F2"][0][4:7], placed[4:7], digit=1e-4
    )


def check_forces(checks: Checks) -> dict[tuple[float, float], list[Response]]:
    """Return, for each row of Table IV, the responses of its three columns."""
    plant, bench, table = design_model("B2", 3), Bench(), {}
    for omega, zeta in FORCES:
        slow, quick = (hamer_johnson_law(plant, [omega, first], [zeta, 1]) for first in (0.1, 0.5))
        table[omega, zeta] = [bench.pitch(quick, "B2"), bench.zero(slow, "B2"), bench.zero(quick, "B2")]
    first = np.array([[each.force[0] for each in row] for row in table.values()])
    printed, sums = np.array(list(FORCES.values())), np.tile(FORCE_SUMS, (len(FORCES), 1))
    digits = np.maximum(0.01, last_digit(printed, 4))
    checks.printed(
        "f1 of the 15 designs (N)", "Table IV", printed, first[..., 0], digit=digits, data_digits=4
    )
    checks.printed("f1 + f2 of the same (N)", "Table IV", sums, first.sum(axis=-1), digit=0.01)
    excess = max(each.peak_force[0] / abs(each.force[0, 0]) for row in table.values() for each in row)
    checks.independent("peak f1 over its first value, at most", "Table IV", 1, excess, rtol=0.001)

    second = np.array([row[0].peak[2] for row in table.values()])
    checks.independent("peak A2 for those pitch commands (m)", "Fig. 9", PEAK_SECOND_MODE, second, rtol=0.01)
    spreads = [second[4] / second[2], second[0] / second[2]]
    quantity = "growth of A2 with ten times the frequency, and with a tenth of the damping"
    checks.claim(quantity, "Fig. 9", "the frequency governs", spreads, holds=spreads[0] > 10 * spreads[1])
    growth = table[0.5, 1][2].peak_force[0] / table[0.1, 1][2].peak_force[0]
    checks.claim(
        "zero command: force at 0.5 over that at 0.1 rad/s",
        "Fig. 11",
        "much larger",
        growth,
        holds=growth > 10,
    )
    return table


def check_sweeps(checks: Checks) -> dict[str, np.ndarray]:
    """Return the first, and largest, force of a pitch command at each swept frequency, by design."""
    forces = {
        name: np.array([_pitch_force(name, omega) for omega in SWEPT]) for name in ("F1", "F2", "F6", "F8")
    }
    orders = {name: np.log10(force[-1] / force[0]) for name, force in forces.items()}
    quantity = "orders of magnitude in pitch force from 0.1 to 1 rad/s"
    checks.claim(f"{quantity}, F2", "Summary", "4 to 5", orders["F2"], holds=4 <= round(orders["F2"], 6) <= 5)
    checks.differs(
        f"{quantity}, F1, F6 and F8",
        "Figs. 3, 10",
        "4 to 5",
        [orders[name] for name in ("F1", "F6", "F8")],
        expected=[2, 6, 6],
        atol=1e-6,
        reason="The force goes as the frequency to the power of the channel's order.",
    )
    ratio = forces["F8"] / forces["F2"]
    checks.claim(
        "pitch force at 0.1 rad/s, F8 over F2",
        "Fig. 10",
        "more modes need less",
        ratio[0],
        holds=ratio[0] < 1,
    )
    checks.differs(
        "pitch frequency up to which more modes need less force (rad/s)",
        "Fig. 10",
        "any",
        np.exp(np.interp(0, np.log(ratio), np.log(SWEPT))),
        expected=0.505,
        atol=0.001,
        reason="Above the fourth mode's frequency they need more.",
    )
    return forces


def _pitch_force(name: str, omega: float) -> float:
    design = DESIGNS[name]
    law = hamer_johnson_law(design_model(*design[:2]), [omega, *design.frequencies[1:]], design.damping_ratio)
    return STEP * np.abs(law.feedforward[:, 0]).max()
