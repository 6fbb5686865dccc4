"""The energy along a path, with the states above it."""
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import ConnectionPatch

from .states import Array, draw_atoms, draw_density, draw_director, draw_field

FEWEST, MOST = 7, 9  # states
SIDE = 1.05  # in inches
LINE, SADDLE = "#1f5fa8", "#c0392b"


def chosen(path: dict[str, Any]) -> list[int]:
    """The images to show: the ends, the highest saddle, other nodes, and then those farthest from any of these."""
    s, places = np.array([image["s"] for image in path["images"]]), [node["image"] for node in path["nodes"]]
    shown = {places[0], places[-1], places[path["saddle"] or 0]}
    for pool, count in (places, MOST), (range(len(s)), FEWEST):
        while len(shown) < count and (rest := [i for i in pool if i not in shown]):
            shown.add(max(rest, key=lambda i: abs(s[list(shown)] - s[i]).min()))
    return sorted(shown)


def smooth(s: Array, energies: Array) -> tuple[Array, Array]:
    """Cubics from one node to the next, level at both, that keep to the images' order (Fritsch and Butland)."""
    widths = np.diff(s)
    chords = np.divide(np.diff(energies), widths, out=np.zeros(len(widths)), where=widths > 0)
    product, total = chords[:-1] * chords[1:], chords[:-1] + chords[1:]
    slopes = np.r_[0, np.divide(2 * product, total, out=np.zeros(len(total)), where=product > 0), 0]
    t = np.linspace(0, 1, 12)[:, None]
    values = (energies[:-1] + np.diff(energies) * t * t * (3 - 2 * t)
              + widths * t * (1 - t) * ((1 - t) * slopes[:-1] - t * slopes[1:]))
    return (s[:-1] + t * widths).ravel("F"), values.ravel("F")


def draw_profile(axes: Axes, path: dict[str, Any], s: Array, energies: Array) -> None:
    places = [node["image"] for node in path["nodes"]]
    for first, last in zip(places, places[1:]):
        if last == first + 1 and not path["connected"]:
            axes.plot(s[[first, last]], energies[[first, last]], ":", color="0.5")
            axes.annotate("gap", (s[[first, last]].mean(), energies[[first, last]].mean()), ha="center", va="bottom")
        else:
            axes.plot(*smooth(s[first:last + 1], energies[first:last + 1]), color=LINE, linewidth=1.4)
    axes.plot(s, energies, ".", color=LINE, markersize=4)
    for i in places:
        top = 0 < i < len(s) - 1 and energies[i] >= energies[i - 1:i + 2].max() and i - 1 not in places
        axes.plot(s[i], energies[i], "^" if top else "o", color=SADDLE if top else LINE, markersize=7, clip_on=False)
    axes.axhline(0, color="0.85", linewidth=0.6, zorder=0)
    axes.set(xlabel="arc length", ylabel="energy above the first minimum")
    axes.margins(0.03, 0.1)
    axes.spines[["top", "right"]].set_visible(False)


def draw(path: dict[str, Any], states: dict[int, Array], style: str) -> Figure:
    s, energies = np.array([[image["s"], image["energy"]] for image in path["images"]], float).T
    energies = energies - energies[0]
    width, height = (SIDE + 0.1) * max(len(states), 6), 2.6 + (SIDE + 0.35) * bool(states)
    figure = Figure(figsize=(width, height))
    axes = figure.add_axes((0, 0, 1, 2.6 / height))
    draw_profile(axes, path, s, energies)
    figure.suptitle(f"barrier {path['barrier']:.6g}" if path["connected"] else "not connected", y=1.02, va="bottom")
    sizes = [np.linalg.norm(state, axis=2) if style == "director" else abs(state) for state in states.values()]
    limit = max((float(size.max()) for size in sizes), default=0) or 1
    for column, (i, state) in enumerate(states.items()):
        inset = figure.add_axes(((column + 0.5) / len(states) - SIDE / width / 2, 1 - SIDE / height, SIDE / width,
                                 SIDE / height))
        if style == "atoms":
            draw_atoms(inset, state, next(iter(states.values())))
        else:
            {"director": draw_director, "density": draw_density}.get(style, draw_field)(inset, state, limit)
        inset.set(xticks=[], yticks=[])
        highest = path["saddle"] is not None and i == path["nodes"][path["saddle"]]["image"]
        for spine in inset.spines.values():
            spine.set(color=SADDLE if highest else "0.3", linewidth=1.6 if highest else 0.6)
        figure.add_artist(ConnectionPatch((0.5, 0), (s[i], energies[i]), inset.transAxes, axes.transData, color="0.75",
                                          linewidth=0.6, shrinkB=4))
    return figure
