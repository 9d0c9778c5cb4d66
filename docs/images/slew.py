"""Draw the README's picture from the README's example: python docs/images/slew.py"""

import re
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt

here = Path(__file__).parent
example: dict[str, Any] = {}
exec(re.findall(r"```python\n(.*?)```", (here.parents[1] / "README.md").read_text(), re.DOTALL)[0], example)

figure = plt.figure(figsize=(11, 4.8))
scene = figure.add_axes((-0.01, 0.0, 0.47, 1.0), projection="3d")
film = example["run"].animate(axes=scene, frames=1)
example["craft"].draw(axes=figure.add_axes((0.48, 0.5, 0.51, 0.49)))
example["run"].plot("hub.attitude", unit="deg", axes=figure.add_axes((0.55, 0.1, 0.37, 0.37)))
scene.set_title("", loc="left")
figure.axes[-1].set_ylabel("pointing error (deg)")
figure.savefig(here / "slew.png", dpi=100)
