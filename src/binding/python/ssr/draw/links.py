"""The arrows of the searches."""
from functools import cache
from typing import Any, Optional

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import FancyArrowPatch

Place = tuple[float, float]

KINDS = {"descent": ("#c0392b", "-", "steepest descent"), "down": ("#34495e", "-", "downward search"),
         "up": ("#95a5a6", ":", "upward search")}


def essential(edges: list[dict[str, Any]]) -> dict[tuple[int, int], str]:
    """The kind of each link between two nodes, without the searches that a downward path of other links stands for."""
    links = {(edge["from"], edge["to"]): edge["search"] for edge in edges if edge["from"] != edge["to"]}
    children: dict[int, set[int]] = {}
    for (start, end), kind in links.items():
        if kind != "up":
            children.setdefault(start, set()).add(end)

    @cache
    def below(node: int) -> frozenset[int]:
        return frozenset().union(*({child} | below(child) for child in children.get(node, ())))

    return {(start, end): kind for (start, end), kind in links.items()
            if (start not in below(end) if kind == "up" else not any(end in below(child) for child in children[start]))}


def draw_edges(axes: Axes, edges: list[dict[str, Any]], places: dict[int, Place], clearance: float,
               pitch: Optional[float] = None) -> None:
    """Each arrow ends on the square of half side `clearance` around its node. The places are in inches.

    Given the `pitch` of the columns, arrows join the sides that face each other, and those that skip a column pass
    below it."""
    links = essential(edges)
    for (start, end), kind in links.items():
        tail, head = np.array(places[start]), np.array(places[end])
        way, bend = head - tail, 0.03
        gap = 72 * clearance * np.hypot(*way) / np.abs(way).max()
        if pitch and way[0]:
            skips = abs(way[0]) > 1.5 * pitch
            side, below = np.array([np.sign(way[0]) * clearance, 0]), np.array([0, clearance if skips else 0])
            tail, head, gap = tail + side - below, head - side - below, 0
            bend = skips * 0.9 * clearance / (head[0] - tail[0])
        axes.add_patch(FancyArrowPatch(tuple(tail), tuple(head), arrowstyle="-|>", connectionstyle=f"arc3,rad={bend}",
                                       color=KINDS[kind][0], linestyle=KINDS[kind][1], mutation_scale=9, clip_on=False,
                                       linewidth=0.9 if len(links) < 100 else 0.3, shrinkA=0, shrinkB=gap))
    keys = [Line2D([], [], color=colour, linestyle=line, label=label)
            for kind, (colour, line, label) in KINDS.items() if kind in links.values()]
    if keys:
        axes.legend(handles=keys, loc="lower center", bbox_to_anchor=(0.5, 1), ncol=3, frameon=False, fontsize=9)
