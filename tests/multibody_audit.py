"""Random trees of bodies, and their energy and momentum from first principles.

Nothing here uses the blocks' own dynamics. Each part says only where its mass is, as a function of
its coordinates. Velocities come from a complex step along the coordinates' rates.
"""

import numpy as np
from numpy.polynomial.legendre import leggauss
from scipy.optimize import brentq
from scipy.spatial.transform import Rotation

from flexcraft.blocks import (
    BallJoint,
    DockingSpring,
    FlexibleBeam,
    FlexibleBody,
    Hinge,
    ReactionWheels,
    RigidBody,
    RigidHub,
    SlidingJoint,
    Slosh,
    StepperDrive,
)
from flexcraft.blocks.structures import ReducedBody, Station
from flexcraft.core import Diagram, axes_along

STEP = 1e-30j


def hat(v):
    return np.cross(np.eye(3), v)


def matrix_of(quaternion):
    return Rotation.from_quat(np.roll(quaternion, -1)).as_matrix()


def cayley(angles):
    return np.linalg.solve(np.eye(3) - hat(angles) / 2, np.eye(3) + hat(angles) / 2)


def random_inertia(rng, size=1.0):
    axes = matrix_of(rng.normal(size=4))
    return axes @ np.diag(size * rng.uniform(1, 2, 3)) @ axes.T


def affine_fit(points, masses, field):
    """The mass-weighted least-squares fit that the flexible bodies make to their foreshortening."""
    design, root = np.column_stack([np.ones(len(points)), points]), np.sqrt(masses)[:, None]
    return design @ np.linalg.pinv(root * design) @ (root * field)


class Pose:
    def __init__(self, origin, axes):
        self.origin, self.axes = origin, axes

    def then(self, shift=(0, 0, 0), turn=None):
        return Pose(self.origin + self.axes @ shift, self.axes if turn is None else self.axes @ turn)

    @property
    def rate(self):
        spin = self.axes.real.T @ self.axes.imag / STEP.imag
        return np.array([spin[2, 1], spin[0, 2], spin[1, 0]])


class Ledger:
    """Totals in world axes, about the world's origin."""

    def __init__(self, gravity):
        self.gravity, self.energy, self.mass = gravity, 0.0, 0.0
        self.momentum, self.angular_momentum, self.first_moment = np.zeros((3, 3))

    def particles(self, pose, points, masses):
        places = pose.origin + np.atleast_2d(points) @ pose.axes.T
        r, v, m = places.real, places.imag / STEP.imag, np.atleast_1d(masses)
        self.mass += m.sum()
        self.first_moment += m @ r
        self.momentum += m @ v
        self.angular_momentum += m @ np.cross(r, v)
        self.energy += m @ (v * v).sum(axis=1) / 2 - m @ r @ self.gravity

    def spin(self, pose, inertia, stored=(0, 0, 0)):
        """Add an inertia with no mass, which holds some angular momentum relative to itself."""
        self.angular_momentum += pose.axes.real @ (inertia @ pose.rate + stored)
        self.energy += pose.rate @ (inertia @ pose.rate / 2 + stored)

    @property
    def central_angular_momentum(self):
        return self.angular_momentum - np.cross(self.first_moment / self.mass, self.momentum)


class Part:
    """`book` enters the part in a ledger and returns the pose of each mount."""

    mounts = ("mount",)
    initial = {}


class Rigid(Part):
    def __init__(self, rng):
        self.block = RigidBody(rng.uniform(1, 3), random_inertia(rng), mass_center=rng.normal(size=3) / 3)

    def book(self, ledger, pose, x):
        ledger.particles(pose, self.block.mass_center, self.block.mass)
        ledger.spin(pose, self.block.inertia)
        return {"mount": pose}


class Hub(Rigid):
    def __init__(self, rng, pinned, gravity):
        moving = {} if pinned else {"velocity": rng.normal(size=3)}
        self.block = RigidHub(
            8,
            random_inertia(rng, 6),
            rng.normal(size=3) / 3,
            attitude=rng.normal(size=4),
            position=rng.normal(size=3),
            mass_center=rng.normal(size=3) / 3,
            pinned=pinned,
            gravity=gravity,
            **moving,
        )

    def book(self, ledger, pose, x):
        axes = matrix_of(x("attitude")) @ (np.eye(3) + STEP * hat(x("rate")))
        return super().book(ledger, Pose(x("position") + STEP * x("velocity"), axes), x)


class Revolute(Part):
    def __init__(self, rng, **options):
        angle, rate, rest = rng.normal(size=3) / 2
        self.block = Hinge(
            rng.normal(size=3), angle=angle, rate=rate, stiffness=3, rest_angle=rest, **options
        )

    def book(self, ledger, pose, x):
        angle, axis = x("angle") + STEP * x("rate"), hat(self.block.axis / np.linalg.norm(self.block.axis))
        if isinstance(self.block, Hinge):
            ledger.energy += self.block.stiffness * (angle.real - self.block.rest_angle) ** 2 / 2
        return {"mount": pose.then(turn=np.eye(3) + np.sin(angle) * axis + (1 - np.cos(angle)) * axis @ axis)}


class Stepper(Revolute):
    def __init__(self, rng):
        self.block = StepperDrive(rng.normal(size=3), step=0.05, step_time=0.3)


class Slide(Part):
    def __init__(self, rng, **options):
        self.block = SlidingJoint(rng.normal(size=3), displacement=0.2, velocity=-0.4, stiffness=5, **options)

    def book(self, ledger, pose, x):
        ledger.energy += self.block.stiffness * x("displacement") ** 2 / 2
        way = self.block.axis / np.linalg.norm(self.block.axis)
        return {"mount": pose.then((x("displacement") + STEP * x("velocity")) * way)}


def twist_energy(stiffness, turn):
    return 2 * stiffness @ Rotation.from_matrix(turn).as_quat()[:3] ** 2


class Ball(Part):
    def __init__(self, rng):
        attitude, rate = rng.normal(size=4), rng.normal(size=3) / 2
        self.block = BallJoint(attitude=attitude, rate=rate, stiffness=rng.uniform(0, 1, 3))

    def book(self, ledger, pose, x):
        turn = matrix_of(x("attitude"))
        ledger.energy += twist_energy(self.block.stiffness, turn)
        return {"mount": pose.then(turn=turn @ (np.eye(3) + STEP * hat(x("rate"))))}


class Tank(Part):
    mounts = ()

    def __init__(self, rng):
        rows = matrix_of(rng.normal(size=4))[: rng.integers(1, 4)]
        self.block = Slosh(1.5, rng.uniform(2, 3, len(rows)), directions=rows, displacement=0.2, velocity=0.1)

    def book(self, ledger, pose, x):
        block = self.block
        ledger.particles(pose, (x("displacement") + STEP * x("velocity")) @ block.directions, block.mass)
        ledger.energy += block.mass * np.sum((block.frequency * x("displacement")) ** 2) / 2
        return {}


class Wheels(Part):
    mounts = ()

    def __init__(self, rng):
        axes = rng.normal(size=(3, 3))
        axes /= np.linalg.norm(axes, axis=1)[:, None]
        self.block = ReactionWheels(axes, momentum=rng.normal(size=3) / 2, inertia=0.2)

    def book(self, ledger, pose, x):
        ledger.angular_momentum += pose.axes.real @ (x("momentum") @ self.block.axes)
        ledger.energy += np.sum(x("momentum") ** 2) / (2 * self.block.inertia)
        return {}


class Unbalanced(Wheels):
    """The imbalance is pairs of opposite masses on the wheel, or on discs that are geared to it."""

    def __init__(self, rng, **options):
        super().__init__(rng)
        self.block = self.block.replace(
            static_imbalance=rng.uniform(0.01, 0.03, 3),
            dynamic_imbalance=rng.uniform(0.01, 0.02, 3),
            harmonics=[[2.3, 0.02, 0.01], [0.6, 0.005, 0.004]],
            positions=rng.normal(size=(3, 3)) / 3,
            **options,
        )

    def book(self, ledger, pose, x):
        block = self.block
        for k, (axis, across, ahead) in enumerate(axes_along(row).T for row in block.axes):
            speed = x("momentum")[k] / block.inertia - axis @ pose.rate
            angle, center = x("angle")[k] + STEP * speed, pose.then(block.positions[k])
            lines = [(1, block.static_imbalance[k], block.dynamic_imbalance[k]), *block.harmonics]
            for multiple, static, dynamic in lines:
                out = np.cos(multiple * angle) * across + np.sin(multiple * angle) * ahead
                ledger.particles(center, [out, -out], np.array([0.5, -0.5]) * static / multiple**2)
                side = np.cross(axis, out)
                corners = [side + axis, -side - axis, side - axis, axis - side]
                ledger.particles(center, corners, np.array([-1, -1, 1, 1]) * dynamic / multiple / 4)
                # The wheel's own speed, not the disc's, gives those corners their momentum.
                ledger.spin(center, np.zeros((3, 3)), (1 / multiple - 1) * dynamic * speed * side.real)
        return super().book(ledger, pose, x)


class Beam(Part):
    mounts = ("tip", "side")

    def __init__(self, rng, modes=2, stiffening=None, twists=None):
        twists = rng.random() < 0.5 if twists is None else twists
        self.block = FlexibleBeam(
            length=rng.uniform(2, 3),
            EI=rng.uniform(150, 300, 2),
            mass_per_length=rng.uniform(0.5, 1),
            modes=modes,
            stiffening=bool(rng.random() < 0.7 if stiffening is None else stiffening),
            stations={"side": 1.3},
            initial_deflection=rng.normal(size=2) / 20,
            **({"GJ": 60, "polar_inertia": 0.05, "torsion_modes": 1} if twists else {}),
        )
        self.initial = {"q_rate": rng.normal(size=2 * modes + twists) / 5}
        brackets = np.pi * np.arange(modes + 1)
        roots = [
            brentq(lambda b: np.cos(b) * np.cosh(b) + 1, a, a + np.pi, xtol=1e-15) for a in brackets[:-1]
        ]
        self.roots = np.array(roots)

    def shapes(self, x):
        """The textbook modes of unit mass, with their slopes and curvatures."""
        block, b = self.block, self.roots
        sigma, k = (np.cosh(b) + np.cos(b)) / (np.sinh(b) + np.sin(b)), b / block.length
        scale = (-1.0) ** np.arange(len(b)) / np.sqrt(block.mass_per_length * block.length)
        ch, sh, c, s = (f(np.multiply.outer(x, k)) for f in (np.cosh, np.sinh, np.cos, np.sin))
        return (
            scale * (ch - c - sigma * (sh - s)),
            scale * k * (sh + s - sigma * (ch - c)),
            scale * k**2 * (ch + c - sigma * (sh + s)),
        )

    def book(self, ledger, pose, x):
        block, count = self.block, len(self.roots)
        q = x("q") + STEP * x("q_rate")
        lateral, twist = q[: 2 * count].reshape(2, count).T, q[2 * count :].sum()
        s, w = leggauss(32)
        s, w = (s + 1) / 2, w / 2
        along, lengths = block.length * s, block.length * w

        polar, wave = block.polar_inertia * block.length, np.pi / 2 / block.length
        amplitude = twist * np.sqrt(2 / polar) if block.GJ else 0j

        def second_order(end):
            """How far the section at `end` draws in, swings across and turns, beyond the linear."""
            slopes, bends = (shape @ lateral for shape in self.shapes(end * s)[1:])
            angles = np.column_stack([amplitude * np.sin(wave * end * s), -slopes[:, 1], slopes[:, 0]])
            rates = np.column_stack([amplitude * wave * np.cos(wave * end * s), -bends[:, 1], bends[:, 0]])
            across = end * w * (1 - s) * angles[:, 0] @ rates[:, 1:]
            turn = w @ np.cross(angles, rates) / 2 * bool(block.GJ)
            return block.stiffening * end * np.array([-w @ np.sum(slopes**2, axis=1) / 2, *across, *turn])

        masses, (values, _, curvatures) = block.mass_per_length * lengths, self.shapes(along)
        moved = affine_fit(along, masses, np.array([second_order(end)[:3] for end in along]))
        ledger.particles(pose, np.column_stack([along, values @ lateral]) + moved, masses)
        ledger.energy += lengths @ (curvatures @ lateral.real) ** 2 @ block.EI[::-1] / 2

        section_rates = amplitude.imag / STEP.imag * np.sin(wave * along)
        ledger.spin(pose, polar * np.diag([1, 0.5, 0.5]), [polar * w @ section_rates, 0, 0])
        ledger.energy += polar * w @ section_rates**2 / 2
        ledger.energy += (block.GJ or 0) * lengths @ (amplitude.real * wave * np.cos(wave * along)) ** 2 / 2

        poses = {}
        for name, end in {"tip": block.length, **block.stations}.items():
            value, slope = (shape @ lateral for shape in self.shapes(end)[:2])
            angles = np.array([amplitude * np.sin(wave * end), -slope[1], slope[0]])
            further = second_order(end)
            poses[name] = pose.then(np.array([end, *value]) + further[:3], cayley(angles + further[3:]))
        return poses


class Cloud(Part):
    """A `FlexibleBody` of random particles with random first- and second-order shapes."""

    mounts = ("node",)

    def __init__(self, rng, n=2):
        count = 7 + n
        m, p = rng.uniform(0.1, 0.5, count), rng.normal(size=(count, 3)) / 2
        phi, second = rng.normal(size=(count, 3, n)) / 2, rng.normal(size=(count, 3, n, n)) / 8
        second = second + second.swapaxes(2, 3)
        spread, drawn = np.einsum("p,pa,pb->ab", m, p, p), np.einsum("p,pa,pbij->abij", m, p, second)
        turning = np.einsum("p,pab,pbij->aij", m, [hat(point) for point in p], second)
        forms = rng.normal(size=(6, n, n)) / 8
        # Modes of unit mass, as a reduction gives them.
        phi = phi @ np.linalg.inv(np.linalg.cholesky(np.einsum("p,pai,paj->ij", m, phi, phi))).T
        self.fields = {
            "mass": m.sum(),
            "first_moment": m @ p,
            "inertia": np.trace(spread) * np.eye(3) - spread,
            "modal_mass": np.eye(n),
            "modal_stiffness": np.diag(rng.uniform(40, 80, n)),
            "translation": np.einsum("p,pai->ai", m, phi),
            "rotation": np.einsum("p,pab,pbi->ai", m, [hat(point) for point in p], phi),
            "stations": {"node": Station(p[0], rng.normal(size=(6, n)) / 2, forms + forms.swapaxes(1, 2))},
        }
        nonlinear = {
            "position_shape": np.einsum("p,pa,pbi->abi", m, p, phi),
            "shape_shape": np.einsum("p,pai,pbj->abij", m, phi, phi),
            "acceleration_stiffness": np.concatenate([np.einsum("p,paij->aij", m, second), turning]),
            "spin_stiffness": (drawn + drawn.swapaxes(0, 1)) / 2
            - np.multiply.outer(np.eye(3), np.trace(drawn)),
        }
        self.block = FlexibleBody(ReducedBody(**self.fields, **nonlinear))
        self.initial = {"q": rng.normal(size=n) / 15, "q_rate": rng.normal(size=n) / 5}
        self.cloud = m, p, phi, second

    def book(self, ledger, pose, x):
        q, body = x("q") + STEP * x("q_rate"), self.block.body
        self.book_mass(ledger, pose, q)
        ledger.energy += q.real @ body.modal_stiffness @ q.real / 2
        node = body.stations["node"]
        moved = node.shapes @ q + node.second_order @ q @ q / 2
        return {"node": pose.then(node.position + moved[:3], cayley(moved[3:]))}

    def book_mass(self, ledger, pose, q):
        m, p, phi, second = self.cloud
        ledger.particles(pose, p + phi @ q + affine_fit(p, m, second @ q @ q / 2), m)


class Imported(Cloud):
    """The same with only its mass matrix: a moving mass centre, and constant terms about it."""

    def __init__(self, rng, n=2):
        super().__init__(rng, n)
        m, p, phi, second = self.cloud
        mix = (
            0.9 * np.eye(n) + 0.4 * np.eye(n, k=1) - 0.2 * np.eye(n, k=-1)
        )  # coordinates whose mass matrix is full
        mixed = {name: self.fields[name] @ mix for name in ("translation", "rotation")}
        self.block = FlexibleBody(ReducedBody(**self.fields | mixed | {"modal_mass": mix.T @ mix}))
        self.cloud = m, p, phi @ mix, second

    def book_mass(self, ledger, pose, q):
        m, p, phi, _ = self.cloud
        center, speeds = m @ p / m.sum(), phi @ q.imag / STEP.imag
        arms, relative = p - center, speeds - m @ speeds / m.sum()
        ledger.particles(pose, m @ (p + phi @ q) / m.sum(), m.sum())
        inertia = sum(-mass * hat(arm) @ hat(arm) for mass, arm in zip(m, arms, strict=True))
        ledger.spin(pose, inertia, m @ np.cross(arms, relative))
        ledger.energy += m @ (relative**2).sum(axis=1) / 2


class Tree:
    """A diagram of parts, with what it takes to audit a run of it."""

    def __init__(self, rng, pinned=False, gravity=None):
        self.rng, self.gravity = rng, np.zeros(3) if gravity is None else np.array(gravity)
        self.diagram, self.parts, self.places, self.springs = Diagram("tree"), {}, {}, []
        self.parts["hub"] = Hub(rng, pinned, gravity)
        self.diagram.add("hub", self.parts["hub"].block)

    def mounts(self):
        return [f"{name}.{mount}" for name, part in self.parts.items() for mount in part.mounts]

    def attach(self, root, mount=None):
        mount = mount or str(self.rng.choice(self.mounts()))
        at, attitude = self.rng.normal(size=3) / 2, self.rng.normal(size=4)
        self.diagram.attach(root, mount, at=at, attitude=attitude)
        self.places[root] = mount, at, matrix_of(attitude)

    def add(self, part, mount=None):
        name = f"{type(part).__name__.lower()}{len(self.parts)}"
        self.diagram.add(name, part.block)
        self.attach(f"{name}.root", mount)
        self.parts[name] = part
        return name

    def add_spring(self):
        name = f"spring{len(self.springs)}"
        self.diagram.add(name, DockingSpring(self.rng.uniform(0.1, 0.3, 6)))
        self.attach(f"{name}.a")
        self.attach(f"{name}.b")
        self.springs.append(name)

    @property
    def initial(self):
        return {
            f"{name}.{key}": value for name, part in self.parts.items() for key, value in part.initial.items()
        }

    def audit(self, run, index):
        ledger, poses = Ledger(self.gravity), {}

        def pose_of(root):
            mount, at, turn = self.places[root]
            return poses[mount].then(at, turn)

        for name, part in self.parts.items():
            pose = None if name == "hub" else pose_of(f"{name}.root")
            mounts = part.book(ledger, pose, lambda state, name=name: run[f"{name}.{state}"][index])
            poses |= {f"{name}.{mount}": pose for mount, pose in mounts.items()}
        for name in self.springs:
            a, b, stiffness = pose_of(f"{name}.a"), pose_of(f"{name}.b"), self.diagram[name].stiffness
            ledger.energy += stiffness[:3] @ ((b.origin - a.origin).real @ a.axes.real) ** 2 / 2
            ledger.energy += twist_energy(stiffness[3:], a.axes.real.T @ b.axes.real)
        return ledger
