"""flexcraft beside hand-written SciPy, CVODES and the other diagram tools. Arguments pick problems."""

import sys
from functools import partial

import _by_hand
import _cvodes
import _diagram_tools
import _diagrams
from _measure import ATOL, COMPARISON, RTOL, Ours, compare, heading, relative_error
from scipy.integrate import solve_ivp

from flexcraft.solvers import flatten

PROBLEMS = {
    "one_axis": "One-axis slew, 15 states",
    "four_beams": "Hub with four beams, 39 states",
    "two_panel": "Two-panel docking, 88 states",
    "four_panel": "Four-panel docking, 494 states",
    "dense": "Dense plant, 300 states",
    "many_modes": "1,000 modes, 2,000 states",
}
DIAGRAM_TOOLS = {
    "PathSim": _diagram_tools.pathsim,
    "bdsim": _diagram_tools.bdsim,
    "python-control": _diagram_tools.python_control,
}


def by_scipy(problem, method, **options):
    options = {"rtol": RTOL, "atol": ATOL, "t_eval": problem.times} | options
    return solve_ivp(problem.rhs, (0, problem.end), problem.initial, method, **options)


def benchmark(name):
    problem = getattr(_by_hand, name)()
    reference = by_scipy(problem, "DOP853", rtol=3e-14, atol=1e-16, dense_output=name == "one_axis")
    exact = reference.y[problem.shown].T
    diagram, signal = getattr(_diagrams, name)(problem)
    ours = Ours(flatten(diagram), problem.times, signal, exact)

    def scipy_error(solution):
        return relative_error(solution.y[problem.shown].T, exact)

    methods = ["RK45", "DOP853"] + ["LSODA"] * (len(problem.initial) < 1000)
    settings = {method: (partial(by_scipy, problem, method), scipy_error) for method in methods}
    compare(PROBLEMS[name], "SciPy", settings, ours)
    if hasattr(_cvodes, name):
        calls = _cvodes.integrators(name, problem)
        settings = {setting: (call, partial(relative_error, exact=exact)) for setting, call in calls.items()}
        compare("", "CVODES", settings, ours)

    def tool_error(result):
        return relative_error(result[1], reference.sol(result[0])[problem.shown].T)

    for tool, build in DIAGRAM_TOOLS.items() if name == "one_axis" else ():
        compare("", tool, {setting: (call, tool_error) for setting, call in build(problem).items()}, ours)


if __name__ == "__main__":
    heading(*COMPARISON)
    for chosen in sys.argv[1:] or PROBLEMS:
        benchmark(chosen)
