"""The points by index and energy, with small pictures, and the searches between them."""
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from .links import Place, draw_edges
from .states import Array, draw_atoms, draw_field

Node = dict[str, Any]

SIDE = 0.62  # of a thumbnail, in inches


def levels(nodes: list[Node]) -> list[list[Node]]:
    """The nodes in groups of one energy, ascending; without energies, of one index."""
    key = "index" if any(node["energy"] is None for node in nodes) else "energy"
    ordered = sorted(nodes, key=lambda node: float(node[key]))
    close = 1e-7 * max(abs(ordered[0][key]), abs(ordered[-1][key]))
    groups: list[list[Node]] = []
    for node in ordered:
        if not groups or node[key] - groups[-1][0][key] > close:
            groups.append([])
        groups[-1].append(node)
    return groups


def arrange(groups: list[list[Node]], pitch: float) -> tuple[dict[int, Place], list[float], dict[int, Place]]:
    """The centre of each node, the height of each level and the span of each index's column, in inches.

    Levels keep their order but not their distances, which differ too much to draw to scale. A few nodes get a row each.
    Many levels lie closer than a thumbnail is high, and a node then takes the first lane of its column that is free."""
    few = sum(map(len, groups)) <= 12
    rise = pitch if few else min(pitch, max(9 / len(groups), 0.14))
    rows: list[tuple[float, Node]] = []
    heights = []
    top = pitch / 2
    for group in groups:
        members = sorted(group, key=lambda node: -int(node["id"]))
        rows += [(top + (row * rise if few else 0), node) for row, node in enumerate(members)]
        heights.append((top + rows[-1][0]) / 2)
        top = rows[-1][0] + (0.55 if few and len(groups) > 5 else 1) * rise
    places: dict[int, Place] = {}
    columns: dict[int, Place] = {}
    left = 0.0
    for index in sorted({node["index"] for _, node in rows}, reverse=True):
        tops: list[float] = []
        for height, node in (row for row in rows if row[1]["index"] == index):
            lane = next((lane for lane, top in enumerate(tops) if height - top > 0.99 * pitch), len(tops))
            tops[lane:lane + 1] = [height]
            places[node["id"]] = (left + 0.4 + (lane + 0.5) * pitch, height)
        columns[index] = (left, left + len(tops) * pitch + 0.8)
        left = columns[index][1]
    return places, heights, columns


def draw(landscape: dict[str, Any], fields: dict[int, Array], style: str) -> Figure:
    nodes = landscape["nodes"]
    groups = levels(nodes)
    pitch = SIDE + 0.22 if fields else 0.16
    places, heights, columns = arrange(groups, pitch)
    width, height = max(right for _, right in columns.values()), max(y for _, y in places.values()) + pitch / 2 + 0.15

    figure = Figure(figsize=(width, height))
    axes = figure.add_axes((0, 0, 1, 1), xlim=(0, width), ylim=(0, height), xlabel="Morse index")
    axes.set_xticks([sum(span) / 2 for span in columns.values()], list(map(str, columns)))
    if groups[0][0]["energy"] is None:
        axes.set_yticks([])
    else:
        noise = 1e-12 * max(abs(node["energy"]) for node in nodes)
        energies = [group[0]["energy"] if abs(group[0]["energy"]) > noise else 0 for group in groups]
        axes.set_yticks(heights, [f"{energy:.6g}" for energy in energies], size=8)
        axes.set_ylabel("energy, in order")
    for span in list(columns.values())[::2]:
        axes.axvspan(*span, color="0.96", zorder=0)
    axes.spines[["top", "right"]].set_visible(False)
    draw_edges(axes, landscape["edges"], places, 0.55 * SIDE if fields else 0.05)
    limit = max((float(np.abs(field).max()) for field in fields.values()), default=0) or 1
    for number, (x, y) in places.items():
        if number not in fields:
            axes.plot(x, y, "o", color="#1f5fa8", markersize=4)
            continue
        inset = axes.inset_axes((x - SIDE / 2, y - SIDE / 2, SIDE, SIDE), transform=axes.transData)
        inset.set(xticks=[], yticks=[])
        if style == "atoms":
            draw_atoms(inset, fields[number])
        else:
            draw_field(inset, fields[number], limit)
        copies = nodes[number].get("copies", 1)
        inset.set_title(f"{number}  ×{copies}" if copies > 1 else str(number), size=7, pad=2, loc="left")
    return figure
