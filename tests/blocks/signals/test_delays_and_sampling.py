import control
import numpy as np
import pytest
from signal_rigs import TIGHT, chain, close, every_method, response

from flexcraft.blocks import (
    Delay,
    Discrete,
    Integrator,
    Ramp,
    SecondOrderLag,
    Shaper,
    Sine,
    StateSpace,
    Step,
    Sum,
    TransferFunction,
    UnitDelay,
    ZeroOrderHold,
    from_control,
)
from flexcraft.solvers import simulate

T = np.linspace(0, 3, 25)


@pytest.mark.parametrize(
    ("history", "before"), [(None, np.ones_like), (5, lambda t: 5 + 0 * t), (np.exp, np.exp)]
)
def test_delay_and_its_history(history, before):
    expected = np.where(T >= 1, np.cos(T - 1), before(T - 1))
    close(response(Delay(1, history=history), T, Sine(phase=np.pi / 2)), expected)


def test_delay_of_a_vector_takes_overrides():
    for delay in (0, 0.5):
        delayed = response(Delay(2), T, Ramp([1, 2]), parameters={"it.delay": delay})
        close(delayed, np.outer(np.maximum(T - delay, 0), [1, 2]))


@every_method
@pytest.mark.parametrize("delay", [Delay(1), Shaper([1, 1], [0.25, 0.75])], ids=repr)
def test_delay_equation(delay, solver):
    loop = chain("r e.u1", "e x d e.u2", r=Step(), e=Sum("+-"), x=Integrator(), d=delay)
    run = simulate(loop, [0, 2, 3, 4, 5], **solver)
    close(run["x.y"], [0, 3 / 2, 7 / 6, 19 / 24, 101 / 120], 1e-7)


def test_shaper_is_a_staircase_on_a_step():
    shaper, step = Shaper([0, 1], [0.5, 0.5]), Step([1, 2], at=0.5)
    stairs = response(shaper, T, step, parameters={"it.gains": [0.75, 0.5]})
    close(stairs, np.outer(0.75 * (T >= 0.5) + 0.5 * (T >= 1.5), [1, 2]))


def test_shaper_cancels_ringing():
    run = simulate(chain(a=Step(), b=Shaper([0, 1], [0.5, 0.5]), c=SecondOrderLag(np.pi, 0)), T, **TIGHT)
    close(run["c.y"], np.where(T < 1, (1 - np.cos(np.pi * T)) / 2, 1))


def test_hold_and_unit_delay_with_offsets():
    tick = np.floor((T - 0.25) / 0.5)
    held = np.maximum(0.25 + 0.5 * tick, 0)
    close(response(ZeroOrderHold(0.5, offset=0.25), T, Ramp([1, 2])), np.outer(held, [1, 2]))
    late = response(UnitDelay(0.5, offset=0.25, initial=7), T, Ramp([1, 2]))
    close(late, np.where(tick[:, None] < 1, 7, np.outer(held - 0.5, [1, 2])))
    close(response(ZeroOrderHold(0.5), T, Ramp(), parameters={"it.period": 1}), np.floor(T))


def test_the_users_update_function():
    fibonacci = Discrete(lambda t, x, u: [x[1], x[0] + x[1]], [0, 1], 1)
    close(response(fibonacci, np.arange(7))[:, 0], [0, 1, 1, 2, 3, 5, 8])
    total = Discrete(lambda t, x, u: x + u, 0, 1, offset=0.5, g=lambda t, x, u: x + u)
    close(response(total, np.arange(4), Ramp()), [0, 0.5, 2, 4.5])


LAW = control.tf([9, -8], [1, -0.4], dt=0.125)
REALIZED = control.ss(LAW)


@every_method
@pytest.mark.parametrize(
    "law",
    [
        TransferFunction([9, -8], [1, -0.4], period=0.125),
        from_control(REALIZED),
        Discrete(lambda t, x, u: 0.4 * x + u, 0, 0.125, g=lambda t, x, u: 9 * u - 4.4 * x),
    ],
    ids=lambda law: type(law).__name__,
)
def test_a_sampled_loop_agrees_with_exact_discretization(law, solver):
    plant = control.ss([[0, 1], [-1, -0.3]], [[0], [1]], [[1, 0]], 0)
    loop = chain("r e.u1", "e law p e.u2", r=Step(), e=Sum("+-"), law=law, p=from_control(plant))
    exact = control.step_response(control.feedback(control.c2d(plant, 0.125) * REALIZED), T).outputs
    close(simulate(loop, T, **solver)["p.y"], exact, 1e-8)


def test_discrete_systems_with_offsets_and_several_channels():
    system = control.tf([[[1, 0], [2]]], [[[1, -0.5], [1, 0.2]]], dt=0.125)
    k = np.arange(len(T))
    expected = 2 * (1 - 0.5 ** (k + 1)) + 2 * (1 - (-0.2) ** k) / 1.2
    close(response(from_control(system), T, [1, 1]), expected)
    counter = StateSpace(1, 1, 1, 0, period=1, offset=0.5)
    close(response(counter, [0, 0.5, 1.4, 1.5, 2.5], 1), [0, 0, 0, 1, 2])
