"""A tumbling hub with two sprung panels, in flexcraft, MuJoCo and Basilisk. Each gives one hinge's angle."""

import mujoco
import numpy as np
from _measure import ATOL, RTOL
from Basilisk.simulation import hingedRigidBodyStateEffector, spacecraft, svIntegrators
from Basilisk.utilities import SimulationBaseClass

from flexcraft.blocks import Hinge, RigidBody, RigidHub
from flexcraft.core import Diagram

HUB_MASS, HUB_INERTIA, RATE = 750.0, [900.0, 800.0, 600.0], [0.1, -0.1, 0.1]
MASS, INERTIA, ARM, STIFFNESS, DAMPING = 100.0, [50.0, 60.0, 100.0], 1.5, 2000.0, 5.0
ANGLES = {1: 0.1, -1: 0.0}  # at the start, on each side of the hub
INTERVAL = 0.1
TIMES = INTERVAL * np.arange(1001)


def diagram():
    craft = Diagram("panels")
    craft.add("hub", RigidHub(HUB_MASS, HUB_INERTIA, rate=RATE))
    for name, (side, angle) in zip(("east", "west"), ANGLES.items(), strict=True):
        craft.add(name, Hinge([0, -1, 0], stiffness=STIFFNESS, damping=DAMPING, angle=angle))
        craft.add(f"{name}_panel", RigidBody(MASS, INERTIA, mass_center=[ARM, 0, 0]))
        craft.attach(name, "hub", at=[side, 0, 0], axis=[side, 0, 0])
        craft.attach(f"{name}_panel", name)
    return craft, "east.angle"


def in_mujoco(step):
    def inertial(mass, inertia, x):
        return f'<inertial pos="{x} 0 0" mass="{mass}" diaginertia="{" ".join(map(str, inertia))}"/>'

    panels = "".join(
        f'<body pos="{side} 0 0"><joint axis="0 {-side} 0" stiffness="{STIFFNESS}" damping="{DAMPING}"/>'
        f"{inertial(MASS, INERTIA, side * ARM)}</body>"
        for side in ANGLES
    )
    model = mujoco.MjModel.from_xml_string(
        f'<mujoco><option timestep="{step}" integrator="RK4" gravity="0 0 0">'
        '<flag constraint="disable"/></option><worldbody>'
        f"<body><freejoint/>{inertial(HUB_MASS, HUB_INERTIA, 0)}{panels}</body></worldbody></mujoco>"
    )
    data = mujoco.MjData(model)

    def run():
        mujoco.mj_resetData(model, data)
        data.qpos[7:], data.qvel[3:6] = list(ANGLES.values()), RATE
        angles = [data.qpos[7]]
        for _ in TIMES[1:]:
            mujoco.mj_step(model, data, round(INTERVAL / step))
            angles.append(data.qpos[7])
        return angles

    return run


def in_basilisk(method, step):
    """A Basilisk simulation runs once, so this builds it too."""
    simulation, craft = SimulationBaseClass.SimBaseClass(), spacecraft.Spacecraft()
    simulation.CreateNewProcess("process").addTask(simulation.CreateNewTask("task", round(step * 1e9)))
    craft.hub.mHub, craft.hub.IHubPntBc_B = HUB_MASS, np.diag(HUB_INERTIA).tolist()
    craft.hub.omega_BN_BInit = RATE
    integrator = getattr(svIntegrators, f"svIntegrator{method}")(craft)
    if method != "RK4":
        integrator.setRelativeTolerance(RTOL)
        integrator.setAbsoluteTolerance(ATOL)
    craft.setIntegrator(integrator)
    panels = [hingedRigidBodyStateEffector.HingedRigidBodyStateEffector() for _ in ANGLES]
    for panel, (side, angle) in zip(panels, ANGLES.items(), strict=True):
        panel.mass, panel.IPntS_S, panel.d = MASS, np.diag(INERTIA).tolist(), ARM
        panel.k, panel.c, panel.thetaInit = STIFFNESS, DAMPING, angle
        panel.r_HB_B, panel.dcm_HB = [side, 0, 0], np.diag([-side, -side, 1.0]).tolist()
        craft.addStateEffector(panel)
    recorder = panels[0].hingedRigidBodyOutMsg.recorder(round(INTERVAL * 1e9))
    for part in (craft, panels[0], recorder):
        simulation.AddModelToTask("task", part)
    simulation.InitializeSimulation()
    simulation.ConfigureStopTime(round(TIMES[-1] * 1e9))
    simulation.ExecuteSimulation()
    return recorder.theta
