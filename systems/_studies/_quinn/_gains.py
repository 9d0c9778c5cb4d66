"""The modal control laws of Chapter 7, and the impulse test of Sec. 8.5."""

import numpy as np

from ....blocks import Function, Integrator, Lag, ModalFeedback, ModalStructure, Stack
from ....blocks.structures import Modes
from ....core import Array, Diagram
from ....design import modal_actuation, modal_filter, natural_control, pole_allocation, uniform_damping
from ....solvers import flatten, linearize, simulate
from ..._quinn._control import chosen
from ..._quinn._matrices import Matrices
from .._report import Checks
from . import _figures as figures
from ._rolls import LAG

_SECOND = 2 * np.pi * 1.02205468  # printed: the second elastic frequency, in rad/s
_SPEEDS = (1, 3, 10, 30, 100)  # -a, in 1/s
_IMPULSE = 5 * 0.01  # 5 lb in y. Assumed: for 0.01 s, at the mass centre; costs count from just after it.


def run(checks: Checks, craft: Matrices) -> None:
    _gains(checks)
    _poles(checks)
    _costs(checks, craft)
    _distribution(checks, craft)


def _loop(frequencies: Array, gains: Array) -> Diagram:
    """Return modes under their own lagging controls. ``cost`` integrates u² + u'², then the command²."""
    each, loop = np.eye(len(frequencies)), Diagram("modes")
    loop.add("modes", ModalStructure(Modes(frequencies, each)))
    loop.add("law", ModalFeedback(gains, each))
    loop.add("actuators", Lag(LAG))
    for source, target in [("position", "position"), ("velocity", "rate"), ("acceleration", "acceleration")]:
        loop.connect(f"modes.{source}", f"law.{target}")
    loop.connect("law.control", "actuators", "modes.force")
    loop.add("signals", Stack(3))
    for number, source in enumerate(["modes.position", "modes.velocity", "law.control"], 1):
        loop.connect(source, f"signals.u{number}")
    loop.add(
        "squares",
        Function(lambda u: np.array([np.sum(u[: 2 * len(each)] ** 2), np.sum(u[2 * len(each) :] ** 2)])),
    )
    loop.add("cost", Integrator())
    loop.connect("signals", "squares", "cost")
    return loop


def _gains(checks: Checks) -> None:
    from scipy.linalg import solve_continuous_are

    a, b, R, square = -1 / LAG, 1 / LAG, 0.01, _SECOND**2
    gains = np.transpose(natural_control([_SECOND, 0], R, time_constant=LAG))
    checks.independent(
        "natural gains with lag: elastic mode", "Eq. 7.14", [35.080, 14.126, 0.9558], gains[0], rtol=1e-4
    )
    checks.independent(
        "natural gains with lag: rigid mode", "Eq. 7.14", [10.000, 11.685, 0.8267], gains[1], rtol=1e-4
    )
    classical = np.ravel(natural_control(_SECOND, R))[:2]
    checks.independent("classical natural gains", "Sec. 7.4", [35.080, 13.045], classical, rtol=1e-4)

    def closed_form(w: float) -> list[float]:
        """Return the gains of Eq. 7.13. It prints ω for w in two places, where ω² belongs."""
        d = np.sqrt((a * w) ** 2 + square * b**2 / R)
        k3 = R / b**2 * (a * w + d)
        quartic = [
            b**6 / (8 * R**3),
            -(b**4) * a / (2 * R**2),
            b**2 * (square + a**2) / (2 * R),
            -d - a * square,
            a * k3 - 0.5,
        ]
        roots = np.roots(quartic)
        k6 = roots[roots.imag == 0].real.max()
        return [b / R * k for k in (k3, b**2 / (2 * R) * k6**2 - a * k6, k6)]

    checks.independent("the paper's quartic, corrected", "Eq. 7.13", closed_form(square), gains[0], rtol=1e-8)
    A = [[0, 1, 0], [0, 0, 1], [a * square, -square, a]]
    checks.differs(
        "the paper's quartic, as printed",
        "Eq. 7.13",
        closed_form(_SECOND),
        gains[0],
        reason="Misprint: aω and a²ω² should be aω² and a²ω⁴, as a numerical Riccati solution confirms.",
        expected=b / R * solve_continuous_are(A, [[0], [0], [b]], np.diag([square, 1, 0]), R)[2],
        rtol=1e-8,
    )
    decay = natural_control(_SECOND, 1.0).rate[0] / 2
    checks.independent("decay rate of natural control at R = 1, 1/s", "Eq. 7.38", 0.5**0.5, decay, rtol=0.01)


def _poles(checks: Checks) -> None:
    """The paper prints both laws for b = 1. The library's are those divided by b."""
    laws = [
        (
            "pole allocation",
            "Eq. 7.18",
            pole_allocation(_SECOND, -2 + 5j, time_constant=LAG, actuator_poles=-20),
            [-2, 5, -20],
        ),
        ("uniform damping", "Eq. 7.37", uniform_damping(7.07, time_constant=LAG), [-7.07, _SECOND, -1 / LAG]),
    ]
    a, alpha = -1 / LAG, -7.07
    for_unit_b = np.array([-a * alpha**2, 2 * a * alpha + alpha**2, -2 * alpha])
    checks.differs(
        "uniform damping: gains",
        "Eq. 7.37",
        for_unit_b,
        np.ravel(laws[1][2]),
        reason="This law and Eq. 7.18 are printed for b = 1. They must be divided by b.",
        expected=for_unit_b * LAG,
        rtol=1e-12,
    )
    for name, where, gains, wanted in laws:
        poles = linearize(_loop([_SECOND], gains), ["modes.force"], ["modes.position"]).poles()
        pair = poles[np.argmax(poles.imag)]
        found = [pair.real, pair.imag, poles[poles.imag == 0].real.min()]
        checks.independent(
            f"{name}: real and imaginary part, then the third pole", where, wanted, found, rtol=1e-8
        )


def _costs(checks: Checks, craft: Matrices) -> None:
    def sweep(frequencies: np.ndarray, rates: Array, weights: list[float]) -> dict[float, np.ndarray]:
        """Return, by R, the cost at each actuator speed with gains that allow for the lag, and without."""
        model, start = flatten(_loop(frequencies, np.ones((3, len(frequencies))))), {"modes.q_rate": rates}

        def cost(R: float, lag: float, known: float) -> float:
            gains = natural_control(frequencies, R, position_weight=1, time_constant=known)
            parameters = {"law.gains": gains, "actuators.time_constant": lag}
            run = simulate(model, [0, 300], parameters=parameters, initial=start, rtol=1e-6, atol=1e-9)
            return run["cost.y"][-1] @ [1, R]

        return {R: np.array([[cost(R, 1 / a, 1 / a), cost(R, 1 / a, 0)] for a in _SPEEDS]) for R in weights}

    (one,) = sweep(np.array([_SECOND]), [1], [0.1]).values()
    reference = [[2.109, 15.10], [0.4488, 0.5553], [0.3307, 0.3316]]
    checks.independent(
        "cost of one mode at -a = 1, 10, 100: lag-aware, classical",
        "Sec. 8.5",
        reference,
        one[::2],
        rtol=1e-3,
    )

    # Distributed control leaves modes 11 to 15 alone, so they are left out.
    modes = craft.free_modes(10)
    costs = sweep(modes.frequencies, _IMPULSE * modes.at("plate.y"), [0.5, 0.1])
    ratios = {R: cost[:, 1] / cost[:, 0] for R, cost in costs.items()}
    for R, ratio in ratios.items():
        checks.claim(
            f"impulse, R = {R}: classical over lag-aware cost at -a = 1 to 100",
            "Fig. 8.23",
            "above 1, and tends to 1",
            ratio,
            holds=np.all(np.diff([*ratio, 1]) < 0) and ratio[-1] < 1.01,
        )
    checks.claim(
        "impulse at -a = 10: that ratio for R = 0.5 and 0.1",
        "Sec. 8.5",
        "lag matters more at a lower R",
        [ratios[0.5][2], ratios[0.1][2]],
        holds=ratios[0.1][2] > ratios[0.5][2],
    )
    checks.figure("actuator-lag", lambda figure: figures.lag_costs(figure, _SPEEDS, costs))


def _distribution(checks: Checks, craft: Matrices) -> None:
    """Compare the ways to push and to sense nine modes, at every coordinate and at the paper's ten."""
    U, M, ten = craft.free_modes(15).shapes, craft.mass, chosen(craft, "actuators", "ten")
    low, wanted = U[:, :9], np.eye(15, 9)

    def errors(reached: np.ndarray) -> list[float]:
        return [np.abs(reached - wanted)[rows].max() for rows in (np.s_[:9], np.s_[9:])]

    smooth = np.hstack(
        [np.eye(len(M), 6), np.vstack([np.zeros((6, 3)), craft.held.modes(3).at(craft.nodes)])]
    )
    ways = {
        "distributed force": (U.T @ modal_actuation(low, mass=M), [True, True]),
        "projected force": (U[ten].T @ modal_actuation(low, actuators=ten, mass=M), [False, False]),
        "pseudo-inverse force": (U[ten].T @ modal_actuation(low, actuators=ten), [True, False]),
        "modal filter": ((modal_filter(low, mass=M) @ U).T, [True, True]),
        "projected filter": ((modal_filter(low, sensors=ten, mass=M) @ U[ten]).T, [False, False]),
        "pseudo-inverse filter": ((modal_filter(low, sensors=ten) @ U[ten]).T, [True, False]),
    }
    for name, (reached, exact) in ways.items():
        words = f"{'exact' if exact[0] else 'approximate'}, {'no' if exact[1] else 'with'} spillover"
        found = errors(reached)
        holds = [error < 1e-6 for error in found] == exact
        checks.claim(f"{name}: error in nine modes, spillover", "Sec. 7.6", words, found, holds=holds)
    fitted = errors((modal_filter(low, sensors=ten, mass=M, interpolation=smooth) @ U[ten]).T)[0]
    projected = errors(ways["projected filter"][0])[0]
    checks.claim(
        "error in nine modes: interpolated, projected filter",
        "Sec. 7.6",
        "interpolation improves on projection",
        [fitted, projected],
        holds=fitted < projected,
        printed=False,
    )
