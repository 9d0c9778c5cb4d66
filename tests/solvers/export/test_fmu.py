"""to_fmu: FMUs under FMPy, against closed forms and against simulate."""

import platform
import struct
import sys
import zipfile

import fmpy
import numpy as np
import pytest
from compilers import compile_c
from fmpy.fmi1 import FMICallException
from fmpy.validation import validate_fmu

import flexcraft as fc
from flexcraft import blocks as b

BOTH = pytest.mark.parametrize("kind", ["CoSimulation", "ModelExchange"])
pytestmark = pytest.mark.skipif(
    (sys.platform, platform.machine()) != ("linux", "x86_64"), reason="the tests build for Linux on x86-64"
)


def built(diagram, folder, version=2, **options):
    """Return the folder of an FMU whose source has been compiled as its user might, and strictly."""
    file = fc.to_fmu(diagram, folder / "unit.fmu", version=version, platforms=[], **options)
    assert validate_fmu(str(file)) == []
    zipfile.ZipFile(file).extractall(folder / "unit")
    library = folder / "unit" / "binaries" / ("linux64" if version == 2 else "x86_64-linux") / "unit.so"
    library.parent.mkdir(parents=True)
    compile_c("-shared", "-fPIC", folder / "unit" / "sources" / "unit.c", "-o", library, "-lm")
    return folder / "unit"


def flown(fmu, kind, end, interval, names=None, **options):
    options = {"relative_tolerance": 1e-10, "record_events": False, "validate": False} | options
    return fmpy.simulate_fmu(
        str(fmu), stop_time=end, output_interval=interval, fmi_type=kind, output=names, **options
    )


def assert_matches(result, diagram, tolerance, **options):
    run = fc.simulate(diagram, result["time"], rtol=1e-12, atol=1e-14, **options)
    for name in result.dtype.names[1:]:
        assert np.ptp(run[name]) > 0, name
        limit = tolerance * np.abs(run[name]).max()
        np.testing.assert_allclose(result[name], run[name], rtol=0, atol=limit, err_msg=name)


def chain(*blocks, **exposed):
    diagram, names = fc.Diagram("chain"), [f"b{k}" for k in range(len(blocks))]
    for name, block in zip(names, blocks, strict=True):
        diagram.add(name, block)
    if len(names) > 1:
        diagram.connect(*names)
    for name, port in ({"y": f"{names[-1]}.y"} | exposed).items():
        diagram.expose(name, port)
    return diagram


def closed(command, *blocks):
    """Return a loop of blocks under negative feedback."""
    loop = chain(b.Sum("+-"), *blocks)
    loop.add("command", command)
    loop.connect("command", "b0.u1")
    loop.connect(f"b{len(blocks)}", "b0.u2")
    return loop


def slew():
    craft = fc.Diagram("slew")
    craft.add("hub", b.RigidHub(mass=500, inertia=[1000, 1000, 1200]))
    for name, axis in {"east": [1, 0, 0], "west": [-1, 0, 0]}.items():
        craft.add(name, b.FlexibleBeam(length=151, EI=3000, mass_per_length=4e-4, modes=2))
        craft.attach(f"{name}.root", "hub", at=axis, axis=axis)
    craft.add("command", b.Step(before=[1, 0, 0, 0], after=[0.5, 0.5, 0.5, 0.5], at=1.0))
    craft.add("law", b.QuaternionFeedback(stiffness=68.51, damping=154.53))
    craft.connect("command", "law.target")
    craft.connect("hub.attitude", "law.attitude")
    craft.connect("hub.rate", "law.rate")
    craft.connect("law.torque", "hub.torque")
    craft.expose("tip", "east.tip_deflection")
    return craft


@pytest.fixture(scope="module")
def linked(tmp_path_factory):
    return fc.to_fmu(slew(), tmp_path_factory.mktemp("fmu") / "The craft.fmu", stop_time=200)


@BOTH
def test_the_linked_craft_matches_simulate(linked, kind):
    names = ["hub.attitude[1]", "hub.rate[2]", "tip[1]"]
    assert_matches(flown(linked, kind, 200, 0.5, names), slew(), 1e-6)
    changes = {"law.damping": 300, "east.EI": 2000, "hub.rate[0]": 0.01, "command.at": 2.3}
    result = flown(linked, kind, 20, 0.5, names, start_values=changes, validate=True)
    assert_matches(result, slew(), 1e-6, parameters=changes)


def test_the_linked_craft_is_valid_and_has_every_platform(linked):
    assert validate_fmu(str(linked)) == []
    description = fmpy.read_model_description(linked)
    variables = {variable.name: variable for variable in description.modelVariables}
    units = {unit.name: unit.baseUnit for unit in description.unitDefinitions}
    assert (variables["hub.mass"].unit, variables["tip[0]"].unit) == ("kg", "m")
    damping = units[variables["law.damping"].unit]
    assert (damping.kg, damping.m, damping.s, damping.rad) == (1, 2, -1, -1)
    assert float(description.defaultExperiment.stopTime) == 200
    with zipfile.ZipFile(linked) as archive:
        windows = archive.read("binaries/win64/the_craft.dll")
        macos = archive.read("binaries/darwin64/the_craft.dylib")
    assert windows.startswith(b"MZ") and b"fmi2DoStep\0" in windows and b"ucrtbase.dll" in windows
    assert struct.unpack_from(">2I", macos) == (0xCAFEBABE, 2)
    for _, _, start, size, _ in struct.iter_unpack(">5I", macos[8:48]):
        assert (
            macos[start : start + 4] == b"\xcf\xfa\xed\xfe"
            and b"_fmi2DoStep\0" in macos[start : start + size]
        )


def test_instances_do_not_share_anything(linked, tmp_path):
    folder, description = fmpy.extract(linked, tmp_path), fmpy.read_model_description(linked)
    reference = {variable.name: variable.valueReference for variable in description.modelVariables}
    gains = (100.0, 300.0)
    instances = [fmpy.instantiate_fmu(folder, description, "CoSimulation") for _ in gains]
    for instance, gain in zip(instances, gains, strict=True):
        instance.setupExperiment(startTime=0)
        instance.setReal([reference["law.damping"]], [gain])
        instance.enterInitializationMode()
        instance.exitInitializationMode()
    for t in range(10):
        for instance in instances:
            instance.doStep(t, 1)
    for instance, gain in zip(instances, gains, strict=True):
        expected = fc.simulate(slew(), [10], parameters={"law.damping": gain})["hub.rate[0]"]
        np.testing.assert_allclose(instance.getReal([reference["hub.rate[0]"]]), expected, rtol=1e-6)
    with pytest.raises(FMICallException):
        instances[0].setReal([reference["law.damping"]], [1.0])  # too late
    with pytest.raises(FMICallException):
        instances[1].doStep(3, 1)  # not where it is
    instances[0].reset()
    assert instances[0].getReal([reference["law.damping"]]) == [154.53]
    for instance in instances:
        instance.freeInstance()


class Ball(fc.Block):
    bounce: float = 0.8
    parameter_units = {"bounce": "1"}
    y = fc.State(1.0, unit="m")
    speed = fc.State(0.0, unit="m/s")
    landed = fc.Event(-1)

    def derivative(self, t, x, u):
        return {"y": x.speed, "speed": -2.0}

    def crossing(self, t, x, u):
        return x.y

    def reset(self, t, x, u):
        return {"landed": {"speed": -self.bounce * x.speed}}


def pendulum_with_friction():
    diagram = fc.Diagram()
    diagram.add("base", b.FixedBase(gravity=[0, -9.81, 0]))
    diagram.add("hinge", b.Hinge(friction=1.5, lower=-2.2, impact_time=0.02))
    diagram.add("arm", b.RigidBody(1, [0.1, 0.1, 0.1], mass_center=[1, 0, 0]))
    diagram.attach("hinge", "base")
    diagram.attach("arm", "hinge")
    diagram.expose("y", "hinge.angle")
    return diagram


PLANT = b.TransferFunction([1], [1, 1, 0.5])
DIGITAL = b.Sensor(noise=0.01, period=0.1, seed=1), b.PID(2, 0.5, 0.3, time_constant=0.2, period=0.05)
DIAGRAMS = {
    "digital loop": closed(b.Step(at=1), *DIGITAL, b.Quantizer(0.01), b.Delay(0.035), PLANT),
    "delayed loop": closed(b.Step(), b.Saturation(-0.6, 0.6), b.Shaper([0.3, 0.71], [0.6, 0.4]), PLANT),
    "relay": closed(b.Sine(1, 0.5), b.Relay(-0.1, 0.1, off=-1), PLANT),
    "pulses": closed(b.Step(0.4), b.PwpfModulator(4.5, 0.15, 0.45, 0.15), PLANT),
    "switches": chain(
        b.Sine(2, 1.3), b.Quantizer(0.25), b.Lookup([-1, 0, 2], [-2, 0, 1]), b.Integrator(upper=1)
    ),
    "brief pulses": chain(
        b.Source(lambda t: 1e4 * (t % 0.7 < 1e-4) + (np.sin(5 * t) > 0.5)), b.Lag(1, initial=0)
    ),
    "algebraic loop": chain(closed(b.Sine(2, 3), b.Function(np.tanh)), b.Integrator()),
    "friction and a stop": pendulum_with_friction(),
}


@pytest.mark.parametrize("name", DIAGRAMS)
def test_hybrid_diagrams_match_simulate(name, tmp_path):
    fmu = built(DIAGRAMS[name], tmp_path, version=2 + list(DIAGRAMS).index(name) % 2)
    for kind, interval in (("CoSimulation", 0.1), ("CoSimulation", 4), ("ModelExchange", 0.1)):
        assert_matches(flown(fmu, kind, 8, interval), DIAGRAMS[name], 1e-6)


def test_co_simulation_finds_a_narrow_bump(tmp_path):
    diagram = chain(b.Source(lambda t: 1e3 * np.exp(-(((t - 5.03) / 1e-3) ** 2))), b.Integrator())
    np.testing.assert_allclose(
        flown(built(diagram, tmp_path), "CoSimulation", 8, 4)["y"][-1], np.pi**0.5, 1e-8
    )


@pytest.fixture(scope="module", params=[2, 3])
def ball(request, tmp_path_factory):
    diagram = chain(Ball())
    diagram.add("end", b.Crossing(-5, stop=True))
    diagram.connect("b0.speed", "end")
    return built(diagram, tmp_path_factory.mktemp("ball"), request.param)


@BOTH
def test_a_ball_bounces_then_is_reported_at_rest(ball, kind, capsys):
    result = flown(ball, kind, 2.5, 0.25)
    t = result["time"]
    np.testing.assert_allclose(result["y"], np.where(t < 1, 1 - t**2, (t - 1) * (2.6 - t)), atol=1e-8)
    with pytest.raises(FMICallException):
        flown(ball, kind, 10, 0.25)  # the bounces add up to 9 s
    assert "The event b0.landed fires without end" in capsys.readouterr().out


@BOTH
def test_a_stop_ends_the_run(ball, kind):
    result = flown(ball, kind, 10, 1, start_values={"b0.y": 100, "end.level": -5.2}, record_events=True)
    np.testing.assert_allclose(result["y"][-1], 100 - 2.6**2, rtol=1e-8)


@pytest.mark.parametrize(
    "plant", [b.Integrator(1), b.TransferFunction([1], [1, 3, 0])], ids=["first", "second"]
)
def test_sliding_is_reported(plant, tmp_path, capsys):
    fmu = built(closed(b.Sine(0.3, 0.2, bias=0.5), b.Function(np.sign), plant), tmp_path)
    for kind in ("CoSimulation", "ModelExchange"):
        with pytest.raises(FMICallException):
            flown(fmu, kind, 1000, 0.5)
        assert "A switch in b1 turns back and forth" in capsys.readouterr().out


def test_divergence_is_reported(tmp_path, capsys):
    diagram = chain(b.Constant(1), b.Ode(lambda t, x, u: x * x * u, 1), y="b1.x")
    with pytest.raises(FMICallException):
        flown(built(diagram, tmp_path), "CoSimulation", 2, 0.3)
    assert "At t = 1: The steps are too short to go on: b1.x diverges" in capsys.readouterr().out


def test_a_tick_samples_the_input_of_its_own_time(tmp_path):
    diagram = chain(b.ZeroOrderHold(0.1), b.Delay(0.15), b.Integrator(), u="b0.u", held="b0.y")
    folder = built(diagram, tmp_path)
    description = fmpy.read_model_description(folder)
    u, y, held = (
        next(v for v in description.modelVariables if v.name == name) for name in ("u", "y", "held")
    )
    assert [[v.name for v in output.dependencies] for output in description.outputs] == [["b2.x"], ["u"]]
    instance, t = fmpy.instantiate_fmu(str(folder), description, "CoSimulation"), 0.0
    instance.setupExperiment(startTime=0)
    instance.enterInitializationMode()
    instance.exitInitializationMode()
    for k in range(2000):
        instance.setReal([u.valueReference], [k + 1])
        instance.doStep(t, 0.1)
        t += 0.1  # this drifts from the ticks
    # The first value also fills the delay. The last is still in it, and so is half of the one before.
    expected = 0.15 + 0.1 * (np.arange(1, 2000).sum() - 1999 / 2)
    np.testing.assert_allclose(
        instance.getReal([y.valueReference, held.valueReference]), [expected, 2000], 1e-12
    )
    instance.freeInstance()


def test_model_exchange_follows_a_smooth_input(tmp_path):
    fmu = built(chain(b.Delay(0.5), b.DeadZone(-1, 1), b.Integrator(), u="b0.u"), tmp_path)
    ramp = np.array([(0, 0), (10, 10)], dtype=[("time", float), ("u", float)])
    result = flown(fmu, "ModelExchange", 4, 0.5, ["y"], input=ramp)
    np.testing.assert_allclose(result["y"], np.maximum(result["time"] - 1.5, 0) ** 2 / 2, atol=1e-7)


class Spring(fc.Block):
    """Works a parameter into its initial state, where C cannot follow."""

    stiffness: float = 4.0
    load: float = 2.0
    damping: float = 0.1
    kick: float = 0.0

    def ports(self):
        return {"y": fc.State(self.load / self.stiffness), "speed": fc.State(self.kick)}

    def derivative(self, t, x, u):
        return {"y": x.speed, "speed": -self.stiffness * x.y - self.damping * x.speed}


def test_only_parameters_that_c_can_follow_are_settable(tmp_path):
    diagram = chain(Spring())
    diagram.add("link", b.Delay(0.2))
    diagram.add("sum", b.Integrator())
    diagram.connect("b0.y", "link", "sum")
    fmu = built(diagram, tmp_path)
    variables = fmpy.read_model_description(fmu).modelVariables
    changes = {"b0.damping": 1, "b0.kick": 3, "link.delay": 0.45, "sum.initial": 2}
    assert [v.name for v in variables if v.causality == "parameter"] == list(changes)
    result = flown(fmu, "CoSimulation", 3, 0.5, ["y", "sum.x"], start_values=changes, start_time=1)
    assert_matches(result, diagram, 1e-8, parameters=changes, start=1)
    for delay in (0, 1e-12):  # this would never end
        with pytest.raises(FMICallException):
            flown(fmu, "ModelExchange", 3, 0.5, start_values={"link.delay": delay})


@pytest.mark.parametrize("version", [2, 3])
def test_any_names_stay_text_and_apart(version, tmp_path):
    names = ["time", "<a&b>", '"%s#', "*/??/\\", "a\nb", "a\\u000ab", "姿", "\0", "\ud800", "indicator"]
    diagram = fc.Diagram('"/> */\n', units={"m": "<ft>"})
    for name in names:
        diagram.add(f"{name}!", Ball())
        diagram.expose(name, f"{name}!.y")
    result = flown(built(diagram, tmp_path, version), "CoSimulation", 0.5, 0.5)
    np.testing.assert_allclose(result[-1].tolist()[1:], np.full(len(names), 0.75))
    assert {"<a&b>", "姿", "*/??/\\"} < set(result.dtype.names)


def test_refusals_leave_the_old_file(tmp_path, monkeypatch):
    file, mounted = tmp_path / "old.fmu", fc.Diagram()
    file.write_text("old")
    mounted.add("hub", b.RigidHub(1, [1, 1, 1]))
    mounted.expose("deck", "hub.mount")
    for message, diagram, options in [
        ("b1 cannot be exported", chain(b.Step(), b.Function(lambda u: len(str(float(u))))), {}),
        ("deck is a mechanical port", mounted, {}),
        ("version must be 2 or 3", chain(Ball()), {"version": 1}),
        ("platforms must be", chain(Ball()), {"platforms": ["dos"]}),
    ]:
        with pytest.raises(fc.FlexcraftError, match=message):
            fc.to_fmu(diagram, file, **options)
    monkeypatch.setitem(sys.modules, "ziglang", None)
    with pytest.raises(fc.FlexcraftError, match=r"flexcraft\[export\]"):
        fc.to_fmu(chain(Ball()), file)
    assert file.read_text() == "old" and list(tmp_path.iterdir()) == [file]


def test_the_library_labels_only_parameters_that_it_has():
    labelled = [kind for name in b.__all__ if hasattr(kind := getattr(b, name), "parameter_units")]
    assert len(labelled) > 40
    assert [
        (kind, name) for kind in labelled for name in kind.parameter_units if name not in kind._fields
    ] == []
