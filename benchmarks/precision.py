"""Draw error against CPU time for each method, as the tolerance falls."""

from pathlib import Path

import numpy as np
from _jobs import JOBS, signals
from _measure import median_seconds, relative_error
from jobs import TIGHT
from matplotlib.figure import Figure

PICTURE = Path(__file__).parents[1] / "docs" / "images" / "work-precision.png"
PARTS = {"arrays30": 1 / 8, "lag10": 1 / 8}
MARKERS = {"DOP853": "s", "exponential": "^", "Radau": "D", "auto": "o"}
LONGEST = 3.0  # a method goes no further once a run takes this many seconds


def curve(name, method, exact):
    for rtol in 10.0 ** np.arange(-4, -11, -2):
        options = {"method": method, "rtol": rtol, "atol": rtol / 100}
        seconds, found = median_seconds(lambda o=options: signals(name, PARTS[name], **o), least=1)
        yield seconds, max(map(relative_error, found, exact))
        if seconds > LONGEST:
            return


if __name__ == "__main__":
    figure = Figure(figsize=(9, 3.8), layout="constrained")
    for axes, (name, part) in zip(figure.subplots(1, 2), PARTS.items(), strict=True):
        exact = signals(name, part, **TIGHT)
        for method, marker in MARKERS.items():
            axes.loglog(
                *np.transpose(list(curve(name, method, exact))), marker=marker, mfc="none", label=method
            )
        title = f"{JOBS[name].title}, first {JOBS[name].end * part:g} s"
        axes.set(title=title, xlabel="CPU time (s)", ylabel="Largest error / peak")
        axes.grid(alpha=0.3)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside right center")
    figure.savefig(PICTURE, dpi=110)
    print(f"![Error against CPU time for four methods](images/{PICTURE.name})")
