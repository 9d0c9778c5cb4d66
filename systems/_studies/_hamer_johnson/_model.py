"""The beam's printed data against physics, and its diagrams against the paper's equations."""

from typing import Any

import numpy as np

from ....blocks import Constant, Ode
from ....blocks.structures import free_free_beam_modes
from ....core import Diagram
from ....solvers import linearize, simulate
from ..._hamer_johnson import _data as data
from ..._hamer_johnson._beam import hamer_johnson_beam, influence
from ..._hamer_johnson._craft import hamer_johnson
from .._digits import last_digit
from .._report import Checks
from . import _printed as printed

_PLACES = {"B1": (0, 0.25, 0.5, 1), "B5": (0, 0.75), "B6": (0, 0.75, 1)}  # from the pitch rows
# The entries of Table II that are not a uniform beam's, with the independent value.
_ODD_ENTRIES = {"B1": {(1, 2): -0.001216}, "B6": {(4, 1): 0.000512, (5, 1): 0.000555}}
_WHERE = "General Considerations"


def check_data(checks: Checks) -> None:
    outer, inner = printed.TUBE_DIAMETER, printed.TUBE_DIAMETER - 2 * printed.TUBE_WALL
    EI = 69e9 * np.pi * (outer**4 - inner**4) / 64  # the modulus of aluminium is assumed
    density = data.MASS / data.LENGTH
    tube = free_free_beam_modes(
        length=data.LENGTH, EI=EI, mass_per_length=density, modes=5, stations={"end": 0}
    )
    uniform = tube.frequencies[2:]
    orbit_rate = np.sqrt(3.986004e14 / (6378137 + printed.ALTITUDE) ** 3)
    for quantity, reference, computed, expected, reason in (
        (
            "first frequency of the tube (rad/s)",
            printed.FREQUENCIES[0],
            uniform[0],
            0.366,
            "That is 0.058 Hz, so the units were probably mixed up. The printed value is used.",
        ),
        (
            "frequencies in a uniform beam's ratios (rad/s)",
            printed.FREQUENCIES,
            uniform * printed.FREQUENCIES[0] / uniform[0],
            [0.0566, 0.1560, 0.3059, 0.5056, 0.7553],
            "The second and fifth are not those of a uniform beam. The printed ones are used.",
        ),
        (
            "pitch inertia of a rod (kg m²)",
            data.PITCH_INERTIA,
            tube.at(["end.rz"])[0, 1] ** -2,  # the rigid turn has unit modal mass
            833_333,
            "Rounded up.",
        ),
        ("orbit rate at that height (rad/s)", data.ORBIT_RATE, orbit_rate, 0.001116, "Rounded down."),
    ):
        checks.differs(quantity, _WHERE, reference, computed, expected=expected, rtol=2e-3, reason=reason)

    ends = np.transpose(data.INFLUENCE["B2"])[:4]
    checks.printed(
        "B2 from the thrusters' places", "Table II", ends, influence([0, 1], 3), digit=last_digit(ends, 4)
    )
    for name, places in _PLACES.items():
        table = np.transpose(data.INFLUENCE[name])
        exact, regular = influence(places, len(table) - 1), np.ones(table.shape, dtype=bool)
        for (row, column), expected in _ODD_ENTRIES.get(name, {}).items():
            regular[row, column] = False
            checks.differs(
                f"{name}({row + 1},{column + 1}) from the exact shape",
                "Table II",
                table[row, column],
                exact[row, column],
                expected=expected,
                atol=1e-6,
                reason="Not a uniform beam's value. The printed one is used, as the paper's own results do.",
            )
        checks.near(
            f"{name} from the thrusters' places: the other entries",
            "Table II",
            table[regular & (table != 0)],
            exact[regular & (table != 0)],
            rtol=0.005,
            reason="The paper's shapes between the ends are not quite the exact ones.",
        )


def check_equations(checks: Checks) -> None:
    squares = [3e-6, *data.SQUARED_FREQUENCIES[:3]]
    plant = linearize(_unforced(), "beam.force", "beam.position")
    # C B vanishes, so these give the stiffness and the influence matrix in any coordinates.
    B = plant.C @ plant.A @ plant.B
    stiffness = -plant.C @ np.linalg.matrix_power(plant.A, 3) @ plant.B @ np.linalg.inv(B)
    checks.independent(
        "orbiting body, linearized, against the linear model: each squared frequency and row of B1",
        "Eqs. 3-6",
        np.c_[squares, np.transpose(data.INFLUENCE["B1"])],
        np.c_[np.diag(stiffness), B],
        rtol=[1e-5, 0, 0, 0, 0],
        atol=1e-12,
    )

    def equations(t: float, x: np.ndarray, u: float) -> np.ndarray:
        n, pitch, rate = data.ORBIT_RATE, x[0], x[4]
        orbit = n**2 * (3 * np.sin(pitch) ** 2 - 1) + (rate - n) ** 2
        return np.array([*x[4:], -1.5 * n**2 * np.sin(2 * pitch), *(orbit - np.array(squares[1:])) * x[1:4]])

    start, t = [1.0, 0.01, 0.01, 0.01], np.linspace(0, 4000, 2001)
    written = Diagram()
    written.add("x", Ode(equations, [*start, 0, 0, 0, 0]))
    wanted = simulate(written, t, rtol=1e-10, atol=1e-13)["x"][:, :4]
    found = simulate(_unforced(initial=start), t, rtol=1e-10, atol=1e-13)["beam.position"]
    miss = np.abs(found - wanted).max(axis=0) / start
    checks.independent(
        "free libration from 1 rad: relative miss of each coordinate",
        "Eqs. 1-2",
        np.zeros(4),
        miss,
        atol=2e-5,
    )

    linear, full = (_zero_command(nonlinear=each) for each in (False, True))
    checks.independent(
        "Fig. 8b, nonlinear less linear beam", "Eqs. 1-4", 0, np.abs(full - linear).max(), atol=1e-7
    )


def check_sensors(checks: Checks) -> None:
    """No run of the paper uses its sensors, so their places are assumed."""
    ideal, sensed = _zero_command(), _zero_command(sensors=[0, 0.4, 1])
    miss = np.abs(sensed - ideal)[:, :4].max() / data.STEP
    checks.claim(
        "Fig. 8b with three displacement sensors: relative change of the response",
        _WHERE,
        "a sensor per mode gives the amplitudes, and differentiation their rates",
        miss,
        holds=miss < 0.01,
    )


def _unforced(**beam: Any) -> Diagram:
    free = Diagram()
    free.add("off", Constant(np.zeros(4)))
    free.add("beam", hamer_johnson_beam(actuators="B1", nonlinear=True, **beam))
    free.connect("off", "beam.force")
    return free


def _zero_command(**beam: Any) -> np.ndarray:
    loop = hamer_johnson(pitch=0, initial=data.STEP, **beam)
    return simulate(loop, np.linspace(0, 400, 2001), rtol=1e-10, atol=1e-13)["beam.state"]
