"""The model, its gains and its poles."""

from typing import Any

import numpy as np

from ....design import lyapunov_gains
from ....solvers import linearize, simulate
from ..._singh_vadali._craft import END_GAME, singh_vadali, total_inertia
from ..._singh_vadali._spacecraft import singh_vadali_spacecraft
from .._report import Checks
from . import _independent as independent
from ._printed import PRINTED_POLES

COUNTS = [count for _, count in PRINTED_POLES.values()]
PRINTED = np.repeat([pole for pole, _ in PRINTED_POLES.values()], COUNTS)
DISTINCT = np.cumsum(COUNTS) - 1


def check_model(checks: Checks) -> None:
    inertia = np.diag(total_inertia())
    checks.printed("total inertia (kg m²)", "Sec. VI", "1936.5 1936.5 3073.0", inertia)

    # The block's coordinates are the modes that the shapes span, so compare what no change of basis alters.
    craft = singh_vadali_spacecraft(starfish=True)
    body: Any = craft["beams"].body  # type: ignore[union-attr]
    ours = np.array([body.rotation[2], body.stations["east_tip"].shapes[1]])
    theirs = np.array([4 * np.array(independent.COUPLING), independent.TIP])
    for name, mine, wanted in (
        ("mass", body.modal_mass, independent.MASS),
        ("stiffness", body.modal_stiffness, independent.STIFFNESS),
    ):
        checks.independent(
            f"hub coupling and tip value, through the inverse modal {name}",
            "Eqs. 5-10",
            (theirs @ np.linalg.solve(4 * np.array(wanted), theirs.T))[np.triu_indices(2)],
            (ours @ np.linalg.solve(mine, ours.T))[np.triu_indices(2)],
            rtol=1e-4,
        )

    frequencies = np.sort(linearize(craft, "hub.torque", "hub.rate").poles().imag)[-6:]
    wanted_frequencies = np.repeat([0.579990, 0.660319, 2.717887, 2.739437], [2, 1, 2, 1])
    checks.independent("open-loop frequencies (rad/s)", "Sec. II", wanted_frequencies, frequencies, atol=1e-5)

    tumble = simulate(craft, 200, initial={"hub.rate": [0.1, -0.05, 0.08]}, rtol=1e-10, atol=1e-12)
    totals = tumble["hub.energy"], np.linalg.norm(tumble["hub.angular_momentum"], axis=1)
    drift = [np.ptp(total) / total[0] for total in totals]
    checks.independent("drift of energy and momentum in a free tumble", "Eqs. 5-10", [0, 0], drift, atol=1e-8)


def check_gains(checks: Checks) -> None:
    inertia = total_inertia()[0, 0]
    gains = lyapunov_gains(inertia, 0.133, 0.3)
    checks.printed("feedback gains k1, k2", "Eq. 52", "68.51 154.53", gains)
    damping = lyapunov_gains(inertia, **END_GAME).damping
    checks.independent("end-game gain k2", "Sec. VI", 412.09, damping, atol=0.01)

    pole = np.roots([inertia, gains.damping, gains.stiffness / 2])[0]
    checks.printed("period of the rigid design (s)", "Sec. V", "50", 2 * np.pi / abs(pole.imag))
    checks.differs(
        "5 % settling time of the rigid design (s)",
        "Sec. V",
        100,
        -3 / pole.real,
        expected=75.19,
        atol=0.01,
        reason="100 s is 4/(ζω), the usual rule for 2 %. The rule for 5 % is 3/(ζω).",
    )


def check_poles(checks: Checks) -> dict[int, np.ndarray]:
    """Return the starfish model's upper poles, by EI."""
    loops = {EI: _loop(starfish=True, EI=EI) for EI in independent.POLES}
    poles = {EI: _upper(loop)[0] for EI, loop in loops.items()}
    checks.printed("order of the closed loop", "Sec. V", 18, loops[3000].nstates)
    checks.printed(
        "all 18 poles",
        "Sec. V",
        _pairs(PRINTED),
        _pairs(_upper(_loop(starfish=True, EI=3000 * (3.141 / np.pi) ** 4))[0]),
        digit=1e-4,
        data_digits=4,
        changed="EI is twice the printed value, and π is 3.141 in the stiffness, as in the flexible filter's "
        "delay. With the true π the frequencies are up to 0.04 % higher.",
    )
    wanted = {EI: _pairs(values) for EI, values in independent.POLES.items()}
    ours = {EI: _pairs(values[DISTINCT]) for EI, values in poles.items()}
    checks.independent("poles at EI = 3000", "Sec. V", wanted[3000], ours[3000], atol=1e-5)
    for EI, quantity, reason in (
        (1500, "poles at the printed EI = 1500", "The printed poles need twice the printed stiffness."),
        (
            750,
            "poles with the strain energy as printed",
            "Eq. 5 counts two of the four beams, like EI = 750.",
        ),
    ):
        printed_pairs = _pairs(PRINTED[DISTINCT])
        checks.differs(
            quantity, "Sec. VI, Eq. 5", printed_pairs, ours[EI], expected=wanted[EI], atol=1e-5, reason=reason
        )
    return poles


def check_independent_beams(checks: Checks) -> None:
    loop = _loop()
    damped, undamped = _upper(loop)
    wanted = np.repeat(independent.POLES[3000], COUNTS)
    checks.independent("four beams: damped poles", "Eqs. 1-2", _pairs(wanted), _pairs(damped), atol=1e-5)
    clamped = np.repeat(independent.CLAMPED_FREQUENCIES, 5)
    checks.independent("four beams: undamped poles", "Eqs. 1-2", clamped, undamped.imag, atol=1e-5)

    s = 1j * np.geomspace(0.01, 10, 50)
    minimal = _loop(starfish=True)(s)
    miss = np.abs(loop(s) - minimal).max() / np.abs(minimal).max()
    checks.independent(
        "four beams: response to hub torque, less that of order 18", "Eqs. 1-2", 0, miss, atol=1e-9
    )

    rises = 100 * (_upper(_loop(hub_mass=100))[1].imag[-10:] / undamped.imag - 1)
    checks.claim(
        "four beams on a free hub of 100 kg: rise of the undamped poles (%)",
        "Sec. II",
        "three of each five rise, by under 0.08 %",
        rises.round(6),
        holds=np.array_equal(rises > 1e-6, np.tile([False, False, True, True, True], 2))
        and rises.max() < 0.08,
        printed=False,
    )

    six = _upper(_loop(starfish=True, modes=6))[0].imag[DISTINCT[2:]]
    checks.independent(
        "bending poles with six shapes", "Eq. 4", [0.58697, 0.66816, 2.6819, 2.7039], six, rtol=2e-5
    )


def _loop(**options: Any) -> Any:
    """Return the closed loop, linearized at rest on the target."""
    craft = singh_vadali(target=[1, 0, 0, 0], **options)
    return linearize(craft, "hub.torque", "hub.rate")


def _upper(loop: Any) -> tuple[np.ndarray, np.ndarray]:
    """Return the damped and the undamped poles above the real axis, by rising frequency."""
    poles = np.array(sorted((pole for pole in loop.poles() if pole.imag > 1e-4), key=np.imag))
    return poles[poles.real < -1e-9], poles[poles.real >= -1e-9]


def _pairs(poles: Any) -> np.ndarray:
    return np.column_stack([np.real(poles), np.imag(poles)])
