"""An engineer's jobs, against the baseline commit. Arguments pick runs."""

import sys
from functools import partial

import _jobs
import numpy as np
from _baseline import COMMIT, baseline
from _jobs import JOBS, seconds, signals
from _measure import duration, heading, in_turn, ratio, relative_error, row, timed

TIGHT = {"method": "DOP853", "rtol": 1e-12, "atol": 1e-14, "max_steps": 10**8}
SWEEPS = [name for name, job in JOBS.items() if job.cases]
RUNS = [name for name in JOBS if name not in SWEEPS]


def errors(found, exact):
    pairs = zip(found, exact, strict=True)
    return ", ".join(f"{relative_error(ours[: len(truth)], truth):.0e}" for ours, truth in pairs)


def share(part):
    return "all" if part == 1 else f"1/{1 / part:.0f}"


def runs(ask, names):
    heading("Run", COMMIT, "Part timed", "Now", "Times faster", "Last method", "Errors")
    for name in names:
        job = JOBS[name]
        old, new = in_turn(partial(ask, seconds, name, job.part, job.old_method), partial(seconds, name))
        found = errors(signals(name), signals(name, job.checked, **TIGHT))
        found += f" (first {share(job.checked)})" * (job.checked < 1)
        method = _jobs.simulated(name).method
        row(job.title, duration(old), share(job.part), duration(new), ratio(old / new), method, found)
    if "tree" in names:
        old, new = in_turn(
            partial(ask, _jobs.reading_seconds, "tree"), partial(_jobs.reading_seconds, "tree")
        )
        row(
            "Of that, reading its accelerometer",
            duration(old),
            "all",
            duration(new),
            ratio(old / new),
            "",
            "",
        )


def sweeps(ask, names):
    columns = "Part timed", "Now", "Times faster", "A case, in single runs", "Same bits as single runs"
    heading("Sweep", COMMIT, *columns, "Errors of the last case")
    for name in names:
        job = JOBS[name]
        key, values = job.cases()
        old, new, single = in_turn(
            partial(ask, seconds, name, job.part),
            partial(seconds, name),
            lambda name=name: min(timed(lambda: signals(name))[0] for _ in range(3)),
        )
        study, same = _jobs.swept(name, key, values), 0
        for index, value in enumerate(values):
            case = (
                dict(zip(key, np.broadcast_to(value, 2), strict=True))
                if isinstance(key, tuple)
                else {key: value}
            )
            found = [study[signal][index] for signal in job.signals]
            same += all(map(np.array_equal, found, signals(name, parameters=case)))
        cells = ratio(old / new), ratio(new / len(values) / single), f"{same:,} of {len(values):,}"
        exact = signals(name, parameters=case, **TIGHT)
        row(job.title, duration(old), share(job.part), duration(new), *cells, errors(found, exact))


if __name__ == "__main__":
    chosen = sys.argv[1:] or list(JOBS)
    with baseline() as ask:
        runs(ask, [name for name in RUNS if name in chosen])
        print()
        sweeps(ask, [name for name in SWEEPS if name in chosen])
