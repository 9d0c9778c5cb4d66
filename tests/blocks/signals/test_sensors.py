import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from signal_rigs import TIGHT, chain, close, every_method, linear, response, rig, value

from flexcraft.blocks import Accelerometer, Ramp, RateGyro, RigidHub, Sensor, StarTracker, Step
from flexcraft.core import ParameterError
from flexcraft.solvers import flatten, linearize, simulate

T = np.linspace(0, 3, 25)
ATTITUDE = Rotation.from_rotvec([0.4, -1, 2])


def quaternion(rotation):
    return np.roll(rotation.as_quat(), 1, axis=-1)


def rotation(quaternion):
    return Rotation.from_quat(np.roll(quaternion, -1, axis=-1))


@pytest.mark.parametrize(
    ("sensor", "u"),
    [(Sensor(), 2), (RateGyro(), [1, 2, 3]), (Accelerometer(), [1, 2, 3]), (StarTracker(), [0.6, 0, 0.8, 0])],
)
def test_sensors_are_ideal_by_default_and_their_lags_start_settled(sensor, u):
    close(value(sensor, u), u, 0)
    close(response(sensor.replace(time_constant=1), [0, 1], u), [u, u])


@every_method
def test_lag_then_bias_then_sampling(solver):
    sensor = Sensor(time_constant=0.5, bias=[1, -1], period=0.5, offset=0.25)
    run = simulate(rig(sensor, Ramp([1, 2], before=3)), T, **solver)
    tick = np.maximum(0.25 + 0.5 * np.floor((T - 0.25) / 0.5), 0)
    close(run["it.y"], np.outer(tick - 0.5 * (1 - np.exp(-2 * tick)), [1, 2]) + [4, 2], 1e-7)


def test_gyro_axes():
    skewed = RateGyro(axes=[[2, 0, 0], [0, 3, 4]], bias=[0.1, 0.2], time_constant=0.5)
    close(value(skewed, [1, 2, 3]), [1.1, 3.8])
    close(linear(skewed, [1, 2, 3])(2j), np.array([[1, 0, 0], [0, 0.6, 0.8]]) / (1 + 1j))
    close(value(RateGyro(axes=[0, 0, 1]), [1, 2, 3]), 3)


def test_accelerometer_off_the_axis_of_a_spin():
    felt = value(Accelerometer(at=[2, 0, 0]), [0, 0, 1], rate=[0, 0, 3], angular_acceleration=[0, 0, 5])
    close(felt, [-18, 10, 1])


@pytest.mark.parametrize("kind", [Sensor, RateGyro, Accelerometer])
def test_noise_is_independent_in_each_channel(kind):
    y = response(kind(noise=0.5, period=1, seed=1), np.arange(10000), [1, 2, 3])
    close(y.mean(axis=0), [1, 2, 3], 0.02)  # four standard errors
    close(np.cov(y.T) / 0.25, np.eye(3), 0.06)


def test_star_tracker_errors_are_about_the_body_axes():
    bias = [0.3, -0.2, 0.1]
    biased = response(StarTracker(), [0, 1], quaternion(ATTITUDE), parameters={"it.bias": bias})
    close(biased[0], quaternion(ATTITUDE * Rotation.from_rotvec(bias)))
    noise = np.array([1e-3, 2e-3, 8e-3])
    y = response(StarTracker(noise=noise, period=1, seed=2), np.arange(10000), quaternion(ATTITUDE))
    close(np.linalg.norm(y, axis=1), np.ones(10000), 1e-14)
    close(np.cov(((ATTITUDE.inv() * rotation(y)).as_rotvec() / noise).T), np.eye(3), 0.06)


@pytest.mark.parametrize("sign", [1, -1])
def test_star_tracker_lag_takes_the_short_way(sign):
    turned = ATTITUDE * Rotation.from_rotvec([0, 1, 0])
    y = response(
        StarTracker(time_constant=0.5), T, Step(sign * quaternion(turned), before=quaternion(ATTITUDE))
    )
    left = 4 * np.arctan(np.tan(1 / 4) * np.exp(-2 * T))  # solves e' = −2 sin(e / 2) / 0.5
    close((ATTITUDE.inv() * rotation(y)).as_rotvec(), np.outer(1 - left, [0, 1, 0]))


def test_sensors_on_a_spinning_hub():
    craft = chain(
        *("hub.rate gyro", "hub.attitude tracker", "hub.specific_force felt.u", "hub.rate felt.rate"),
        "hub.angular_acceleration felt.angular_acceleration",
        hub=RigidHub(1, [1, 2, 2], rate=[0, 0, 2]),
        gyro=RateGyro(time_constant=0.1),
        tracker=StarTracker(period=0.5),
        felt=Accelerometer(at=[1, 0, 0]),
    )
    run = simulate(craft, [0, 1.2], **TIGHT)
    close(run["gyro.y"][-1], [0, 0, 2])
    close(run["tracker.y"][-1], [np.cos(1), 0, 0, np.sin(1)])
    close(run["felt.y"][-1], [-4, 0, 0])


def test_a_star_trackers_lag_adds_three_poles():
    craft = chain("hub.attitude tracker", hub=RigidHub(1, [2, 2, 4]), tracker=StarTracker(time_constant=0.5))
    model, s = linearize(craft, ["hub.torque"], ["tracker.y"]), 0.7j
    close(model(s)[-3:], np.diag([1 / 2, 1 / 2, 1 / 4]) / (2 * s**2 * (0.5 * s + 1)))
    assert np.sum(np.abs(model.poles() + 2) < 1e-9) == 3


@pytest.mark.parametrize(("angle_walk", "rate_walk"), [(1e-6, 0), (0, 1e-8), (2e-7, 1e-7)])
def test_a_gyro_walks_as_its_continuous_model_does_from_the_first_sample(angle_walk, rate_walk):
    period, ticks = 4.0, np.arange(6)
    gyro = RateGyro(axes=np.ones((50, 3)), angle_walk=angle_walk, rate_walk=rate_walk, period=period)
    model = flatten(rig(gyro, [0, 0, 0]))
    rates = np.hstack(
        [simulate(model, period * ticks, parameters={"it.seed": n})["it.y"] for n in range(200)]
    )
    t = period * (ticks + 1)
    deviations = np.sqrt(np.mean(np.cumsum(period * rates, axis=0) ** 2, axis=1))
    assert deviations == pytest.approx(np.sqrt(angle_walk**2 * t + rate_walk**2 * t**3 / 3), rel=0.025)


def test_a_gyro_counts_whole_steps_and_loses_no_angle():
    gyro, rate = RateGyro(scale_factor=[1, 1.01, 0.9], resolution=1e-3, period=0.1), [1e-3, -0.0234, 2]
    counts = response(gyro, 0.1 * np.arange(200), rate) * 0.1 / 1e-3
    close(counts, np.round(counts), 1e-9)
    true = np.outer(np.arange(1, 201), rate) * [1, 1.01, 0.9] * 0.1 / 1e-3
    assert np.abs(np.cumsum(counts, axis=0) - true).max() <= 0.5 + 1e-9


def test_counting_and_walks_leave_a_gyro_its_linear_gain():
    gyro = RateGyro(scale_factor=1.01, resolution=1e-6, angle_walk=1e-6, rate_walk=1e-8, period=0.1)
    close(linearize(rig(gyro, [0, 0, 0]), "it.u", "it.y")(np.exp(0.3j)), 1.01 * np.eye(3))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"angle_walk": 1e-6}, "angle_walk acts once per sample"),
        ({"rate_walk": [1, 2], "period": 1}, "rate_walk has shape"),
        ({"resolution": 0, "period": 1}, "resolution must be positive"),
        ({"scale_factor": 1e-4}, "give 1.0001"),
    ],
)
def test_bad_gyros_are_refused(options, message):
    with pytest.raises(ParameterError, match=message):
        RateGyro(**options)
