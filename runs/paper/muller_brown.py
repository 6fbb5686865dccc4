"""Trajectories on the Müller-Brown surface, from common starts."""
import numpy as np

from common import DEFAULT, EXACT, MIDPOINT, RAW, Array, output, solve, with_step, write_table
from figures import panels, save, style

PROGRAM = "build/runs/paper/trajectory"
STARTS = ((-0.7, 1.2), (-0.95, 0.45), (-0.3, 0.55), (0.05, 0.45), (0.5, 0.05), (0.35, 0.3))
ETA, BUDGET, GRID = 1e-4, 5000, 120
FRAME = np.array([(-1.25, 0.85), (-0.2, 1.75)])
PANELS = {"Exact and shifted sign": (EXACT, MIDPOINT[2]), "Raw sign": (RAW,), "Default solver": (DEFAULT,)}


def numbers(text: str, word: str) -> Array:
    return np.array([line.split()[1:] for line in text.splitlines() if line.startswith(word + " ")], float)


def until_outside(path: Array) -> Array:
    outside = np.flatnonzero(np.any((path < FRAME[:, 0]) | (path > FRAME[:, 1]), axis=1))
    return path[:outside[0] + 1] if len(outside) else path


def run() -> None:
    surface = numbers(output(PROGRAM, f"-surface {GRID}"), "energy").T.reshape(3, GRID, GRID)
    figure, axes = panels(1, 3, 3.5)
    ends, points = [], []
    for panel, (title, methods) in zip(axes, PANELS.items()):
        panel.grid(False)
        panel.contour(*surface, np.arange(-140, 61, 12), colors="0.8", linewidths=0.6, linestyles="solid")
        for method in methods:
            for start in STARTS:
                report = solve(PROGRAM, f"-x0 {start[0]},{start[1]} {with_step(method, ETA, BUDGET)}")
                path = numbers(report["text"], "iterate")
                case = {"method": method.label, "x0": start[0], "y0": start[1]}
                ends.append({**case, **{key: report[key] for key in ("reason", "index", "iterations", "energy")},
                             "x": path[-1, 0], "y": path[-1, 1]})
                points += [{**case, "iteration": n, "x": x, "y": y} for n, (x, y) in enumerate(path)]
                label = method.label if start == STARTS[0] else None
                panel.plot(*until_outside(path).T, **{**style(method), "label": label})
        panel.plot(*np.transpose(STARTS), "o", color="black", markerfacecolor="white", zorder=5, label="start")
        panel.set(title=title, xlabel="x", xlim=FRAME[0], ylim=FRAME[1], aspect="equal")
    for panel in axes:
        for index, marker, size, label in ((0, "v", 7, "minimum"), (1, "*", 12, "saddle")):
            found = {(round(row["x"], 4), round(row["y"], 4)) for row in ends
                     if row["index"] == index and row["reason"] in ("CONVERGED_ATOL", "DIVERGED_WRONG_INDEX")}
            panel.plot(*zip(*found), marker, color="white", markeredgecolor="black", markersize=size, zorder=6,
                       label=label)
        panel.legend(loc="upper right", fontsize=8)
    axes[0].set_ylabel("y")
    write_table("muller-brown", ends)
    write_table("muller-brown-paths", points)
    save(figure, "muller-brown")
