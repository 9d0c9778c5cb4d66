"""Every time history of the paper. Its curves are not available, so they meet an independent calculation."""

from typing import Any

import numpy as np

from ....blocks import StateFeedback
from ....core import Array
from ....design import closed_loop, decouple, without_actuators
from ....solvers import Model, flatten, simulate
from ..._hamer_johnson._craft import hamer_johnson
from ..._hamer_johnson._data import STEP
from ..._hamer_johnson._laws import DESIGNS, design_model, scaled, table_law
from .._report import Checks
from ._independent import ONE_ACTUATOR_GAINS, RUNS

# Close at first, where the forces change quickly.
_TIMES = np.concatenate([np.arange(0, 20, 0.01), np.arange(20, 3000, 0.25)])
# Steps well inside the method's stable range keep the modes that nothing excites at rounding level.
_SOLVER: dict[str, Any] = {"atol": 1e-12, "max_step": 1.0}


class Response:
    """The displacements and forces of one run, and their peaks."""

    def __init__(self, run: Any) -> None:
        self.t, self.position, self.force = run.t, run["beam.position"], run["law.control"]
        self.peak, self.peak_force = np.abs(self.position).max(axis=0), np.abs(self.force).max(axis=0)

    def left_after(self, time: float) -> np.ndarray:
        """Return the peak of each modal amplitude from a time on."""
        return np.abs(self.position[self.t >= time, 1:]).max(axis=0)

    def dies_out(self) -> float:
        """Return the last time that a modal amplitude is over 5 % of the step."""
        return self.t[np.abs(self.position[:, 1:]).max(axis=1) > 0.05 * STEP][-1]


Responses = dict[str, dict[str, Response]]


class Bench:
    """Runs laws on beams, and compiles each beam once."""

    def __init__(self) -> None:
        self._models: dict[tuple[str, int], Model] = {}

    def pitch(self, law: StateFeedback, actuators: str) -> Response:
        return self.run(law, actuators, STEP, 0.0)

    def zero(self, law: StateFeedback, actuators: str) -> Response:
        return self.run(law, actuators, 0.0, STEP)

    def run(self, law: StateFeedback, actuators: str, pitch: float, start: Array) -> Response:
        modes = _modes(law)
        if (actuators, modes) not in self._models:
            # A zero gain would be compiled out.
            full = StateFeedback(np.ones_like(law.feedback), np.ones_like(law.feedforward))
            self._models[actuators, modes] = flatten(
                hamer_johnson(law=full, actuators=actuators, modes=modes)
            )
        parameters = {
            "law.feedback": law.feedback,
            "law.feedforward": law.feedforward,
            "command.after": pitch,
        }
        initial = {"beam.modes.q": start * np.ones(modes + 1)}
        return Response(
            simulate(
                self._models[actuators, modes], _TIMES, parameters=parameters, initial=initial, **_SOLVER
            )
        )


def _modes(law: StateFeedback) -> int:
    return law.feedback.shape[1] // 2 - 1


def _rightmost(law: StateFeedback, actuators: str, near: complex) -> list[float]:
    """Return the parts of the rightmost pole. Of several that tie, as undamped ones do, take the nearest."""
    poles = closed_loop(design_model(actuators, _modes(law)), law).poles()
    pole = min(poles[poles.real > poles.real.max() - 1e-9], key=lambda each: abs(each - near))
    return [pole.real, pole.imag]


def _one_actuator(signed: bool) -> StateFeedback:
    """Return the law of Fig. 7: F1's first row, with F2's signs and ratios of rate to displacement gain."""
    law, model = without_actuators(table_law("F1"), [1, 2, 3]), table_law("F2").feedback[0]
    feedback, ratios = law.feedback.copy(), model[4:] / model[:4]
    feedback[0, :4] = np.copysign(feedback[0, :4], model[:4])
    feedback[0, 4:] = feedback[0, :4] * (ratios if signed else np.abs(ratios))
    return law.replace(feedback=feedback)


def _experiments() -> dict[str, tuple[StateFeedback, str]]:
    """Return the law and the true influence matrix of each figure. The hand tuning is as printed."""
    complete, single = table_law("F1"), _one_actuator(signed=False)
    soft = decouple(design_model("B1", 3), [0.1, 0.01, 0.01, 0.01], [0.5, 0.05, 0.05, 0.05])
    removals = {
        "2": complete,
        "4a": without_actuators(complete, [2]),
        "4bc": without_actuators(complete, [2], scale={(0, 7): 10}),
        "5a": without_actuators(soft, [2]),
        "5bc": without_actuators(soft, [2], scale={(0, 7): 200}),
        "6a": without_actuators(complete, [2, 3]),
        "6bc": without_actuators(complete, [2, 3], scale={(0, 1): -1, (0, 7): 2}),
        "6de": without_actuators(complete, [2, 3], scale={(0, 1): -1, (0, 7): 4}),
        "7a": without_actuators(complete, [1, 2, 3]),
        "7bc": single,
        "7d": scaled(single, [4, 5, 6, 7], 2),
    }
    from_table = {"8ab": "F2", "12bc": "F3", "13ab": "F4", "13cd": "F5", "14a": "F6", "14cd": "F7"}
    from_table |= {"15ab": "F8", "16a": "F9", "16bc": "F11"}
    return (
        {figure: (law, "B1") for figure, law in removals.items()}
        | {figure: (table_law(name), DESIGNS[name].actuators) for figure, name in from_table.items()}
        | {
            "8cd": (table_law("F2"), "B4"),
            "12a": (decouple(design_model("B3", 3), [0.1, 0.5], higher_order=False), "B3"),
            "14b": (scaled(table_law("F6"), [7], 100), "B2"),
            "15cd": (scaled(table_law("F8"), [8], 100), "B2"),
        }
    )


def check_runs(checks: Checks) -> Responses:
    bench, experiments = Bench(), _experiments()
    responses: Responses = {}
    for figure, wanted in RUNS.items():
        (law, actuators), where = experiments[figure], f"Fig. {figure}"
        pole, parts = _rightmost(law, actuators, wanted.pole), [wanted.pole.real, wanted.pole.imag]
        responses[figure] = {"pitch": bench.pitch(law, actuators), "zero": bench.zero(law, actuators)}
        found = [(each.force[0], each.peak_force, each.peak) for each in responses[figure].values()]
        checks.independent(
            f"{where}: rightmost pole; for each command the first and peak forces (N), and peak θ, A1, ...",
            where,
            np.hstack([parts, *wanted.pitch, *wanted.zero]),
            np.hstack([pole, *found[0], *found[1]]),
            rtol=0.01,
            atol=1e-9,
        )

    for figure, sign, forces in (("8e", 1, [-3.592, -3.892]), ("8f", -1, [-3.309, -4.175])):
        response = bench.run(table_law("F2"), "B4", STEP, STEP * np.array([0, 1, sign, 1]))
        responses[figure] = {"combined": response}
        checks.independent(
            f"Fig. {figure}: first forces (N)", f"Fig. {figure}", forces, response.force[0], rtol=0.01
        )

    gains = experiments["7bc"][0].feedback[0]
    checks.independent("Fig. 7: gains of the one actuator", "Fig. 7", ONE_ACTUATOR_GAINS, gains, rtol=1e-4)
    checks.differs(
        "Fig. 7 with signed ratios, as the text reads: rightmost pole",
        "Fig. 7",
        "stable",
        _rightmost(_one_actuator(signed=True), "B1", 1j),
        expected=[0.0199, 0.348],
        rtol=0.01,
        reason="The last gain must keep its sign. The runs assume that the ratios are magnitudes.",
    )
    checks.lost("the paper's own curves", "Figs. 2-16", reason="The available text has only their captions.")
    return responses
