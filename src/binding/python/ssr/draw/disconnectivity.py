"""The disconnectivity graph: each minimum is a leaf at its energy, and branches join at the first of some evenly spaced
energies at which one can be reached from the other."""
from dataclasses import dataclass
from math import ceil
from typing import Any

from matplotlib.figure import Figure

from .states import Array, draw_atoms

MOST_CLUSTERS = 12  # that are shown below their leaves
LEVELS = 24
SIDE, HEIGHT = 0.7, 4.5  # in inches


@dataclass
class Basin:
    """The minima that are joined below an energy, from left to right, and the basins that this energy joins."""
    energy: float
    minima: list[int]
    parts: tuple["Basin", ...] = ()


def basins(landscape: dict[str, Any]) -> list[Basin]:
    """The trees, by Kruskal's algorithm. There are several if the saddles that were found do not join all minima."""
    nodes = landscape["nodes"]
    if any(node["energy"] is None for node in nodes):
        raise ValueError("a disconnectivity graph needs energies")
    ends: dict[int, list[int]] = {}
    for edge in landscape["edges"]:
        if edge["search"] == "descent":
            ends.setdefault(edge["from"], []).append(edge["to"])
    top = {node["id"]: Basin(node["energy"], [node["id"]]) for node in nodes if node["index"] == 0}
    if not top:
        raise ValueError("a disconnectivity graph needs a minimum")
    for saddle in sorted(ends, key=lambda number: float(nodes[number]["energy"])):
        small, large = sorted((top[ends[saddle][side]] for side in (0, -1)), key=lambda basin: len(basin.minima))
        if small is not large:
            # Side branches go left and right in turn, which keeps the funnel in the middle.
            parts = (large, small) if large.parts and len(large.parts[0].minima) <= len(large.parts[1].minima) \
                else (small, large)
            joined = Basin(nodes[saddle]["energy"], parts[0].minima + parts[1].minima, parts)
            top.update(dict.fromkeys(joined.minima, joined))
    return list({id(basin): basin for basin in top.values()}.values())


def draw(landscape: dict[str, Any], clusters: dict[int, Array]) -> Figure:
    trees = basins(landscape)
    order = [number for tree in trees for number in tree.minima]
    energies = {number: landscape["nodes"][number]["energy"] for number in order}
    place = {number: position + 0.5 for position, number in enumerate(order)}
    low, high = min(energies.values()), max(tree.energy for tree in trees)
    span = high - low or abs(low) or 1
    few = len(order) <= MOST_CLUSTERS
    width = max(len(order) * (SIDE + 0.1), 3) if few else min(max(0.15 * len(order), 6), 16)

    spacing = span / LEVELS

    def level(basin: Basin) -> float:
        return low + spacing * ceil((basin.energy - low) / spacing - 1e-9) if basin.parts else basin.energy

    def stem(basin: Basin) -> float:
        return place[min(basin.minima, key=energies.__getitem__)]

    figure = Figure(figsize=(width, HEIGHT))
    axes = figure.add_axes((0, 0, 1, 1), xlim=(0, len(order)), xticks=[], ylabel="energy",
                           ylim=(low - (0.3 if few and clusters else 0.06) * span, high + 0.06 * span))
    axes.spines[["top", "right", "bottom"]].set_visible(False)
    pending = [(tree, stem(tree), high + spacing) for tree in trees]
    while pending:
        basin, x, energy = pending.pop()
        if basin.parts and level(basin) == energy:
            pending += [(part, x, energy) for part in basin.parts]
            continue
        axes.plot([x, stem(basin), stem(basin)], [energy, max(energy - spacing, level(basin)), level(basin)],
                  color="#1f3a5f", linewidth=1.2 if few else 0.7)
        pending += [(part, stem(basin), level(basin)) for part in basin.parts]
    inch = (axes.get_ylim()[1] - axes.get_ylim()[0]) / HEIGHT
    for number in order:
        if len(order) <= 40:
            axes.text(place[number], energies[number] - 0.03 * inch, str(number), ha="center", va="top",
                      size=8 if few else 6)
        if few and number in clusters:
            across = SIDE * len(order) / width
            inset = axes.inset_axes((place[number] - across / 2, energies[number] - (SIDE + 0.16) * inch, across,
                                     SIDE * inch), transform=axes.transData)
            inset.set_axis_off()
            draw_atoms(inset, clusters[number])
    return figure
