"""The arrows of the searches."""
from functools import cache
from math import hypot
from typing import Any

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


def draw_edges(axes: Axes, edges: list[dict[str, Any]], places: dict[int, Place], clearance: float) -> None:
    """Each arrow ends on the square of half side `clearance` around its node. The places are in inches."""
    links = essential(edges)
    for (start, end), kind in links.items():
        across, up = (abs(a - b) for a, b in zip(places[start], places[end]))
        gap = 72 * clearance * hypot(across, up) / max(across, up)
        axes.add_patch(FancyArrowPatch(places[start], places[end], arrowstyle="-|>", connectionstyle="arc3,rad=0.03",
                                       color=KINDS[kind][0], linestyle=KINDS[kind][1], mutation_scale=9,
                                       linewidth=0.9 if len(links) < 100 else 0.3, shrinkA=0, shrinkB=gap))
    keys = [Line2D([], [], color=colour, linestyle=line, label=label)
            for kind, (colour, line, label) in KINDS.items() if kind in links.values()]
    if keys:
        axes.legend(handles=keys, loc="lower center", bbox_to_anchor=(0.5, 1), ncol=3, frameon=False, fontsize=9)
