"""Time against the index and against the size, on one rank."""
from pathlib import Path

import matplotlib

from launch import Row

matplotlib.use("Agg")


def draw(index: list[Row], quartic: list[Row], path: Path) -> None:
    from matplotlib import pyplot
    figure, (left, right) = pyplot.subplots(1, 2, figsize=(9, 3.6), layout="constrained")
    colours = {"auto": "tab:blue", "eps": "tab:red", "exact": "tab:green", "ns": "tab:orange"}
    for axes, rows, variable, key in ((left, index, "k", "seconds"), (right, quartic, "d", "own")):
        for name, colour in colours.items():
            points = [(r[variable], r[name][key]) for r in rows if r["ranks"] == 1 and r.get(name, {}).get("seconds")]
            if points:
                axes.loglog(*zip(*points), "o-", color=colour, label=name)
        axes.grid(alpha=0.3)
        axes.legend()
    left.set(title="Allen–Cahn, 256² cells", xlabel="index k", ylabel="seconds in the solve")
    right.set(title="Dense quartic, k = d / 4", xlabel="unknowns d", ylabel="seconds outside the callbacks")
    figure.savefig(path, dpi=90, format="png")
