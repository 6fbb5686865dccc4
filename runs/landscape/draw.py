"""Draws a landscape: its points by index and energy, with thumbnails, and the searches between them."""
import argparse
import json
import sys
from functools import cache
from pathlib import Path
from typing import Any, Optional

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import FancyArrowPatch
from numpy.typing import NDArray

Node = dict[str, Any]
Array = NDArray[np.float64]
Place = tuple[float, float]

MOST_THUMBNAILS = 150
SIDE = 0.62  # of a thumbnail, in inches
STYLES = {"descent": ("#c0392b", "-", "steepest descent"), "down": ("#34495e", "-", "downward search"),
          "up": ("#95a5a6", ":", "upward search")}


def read_state(path: Path, size: int) -> Optional[Array]:
    """The numbers of a text, XYZ or PETSc binary file; None for a user's own format."""
    state: Optional[Array] = None
    if path.suffix == ".txt":
        state = np.loadtxt(path, ndmin=1)
    elif path.suffix == ".xyz":
        state = np.loadtxt(path, skiprows=2, usecols=(1, 2, 3), ndmin=2, comments=None)
    elif path.suffix == ".bin":
        state = np.frombuffer(path.read_bytes()[-8 * size:], dtype=">f8").astype(float)
    return state


def draw_atoms(axes: Axes, atoms: Array) -> None:
    """Seen nearly along the cluster's shortest axis, with bonds between nearest neighbours."""
    atoms = atoms - atoms.mean(axis=0)
    tilt = np.linalg.qr(np.array([[1, 0.2, 0.3], [-0.2, 1, 0.35], [0, 0, 1]]))[0]
    atoms = atoms @ np.linalg.eigh(-atoms.T @ atoms)[1] @ tilt
    atoms = atoms[np.argsort(atoms[:, 2])]
    distances = np.linalg.norm(atoms[:, None] - atoms, axis=2)
    bond = distances[distances > 0].min()
    for i, j in np.argwhere(np.triu(distances < 1.15 * bond, 1)):
        axes.plot(atoms[[i, j], 0], atoms[[i, j], 1], color="0.45", linewidth=0.6, zorder=1)
    reach = np.abs(atoms[:, :2]).max() + 0.35 * bond
    axes.scatter(atoms[:, 0], atoms[:, 1], s=60 * (bond / reach) ** 2, c=atoms[:, 2], cmap="Blues", vmin=-2 * reach,
                 edgecolors="0.2", linewidths=0.3, zorder=2)
    axes.set(xlim=(-reach, reach), ylim=(-reach, reach))


def draw_state(axes: Axes, state: Array, grid: Optional[dict[str, Any]], limit: float) -> None:
    """Of several fields the first is shown, and of a cube its three middle planes."""
    if state.ndim == 2:
        draw_atoms(axes, state)
        return
    field = state.reshape(*grid["points"][::-1], grid["fields"])[..., 0] if grid else state
    if field.ndim == 3:
        side = np.arange(48)
        planes = [np.asarray(field.take(field.shape[axis] // 2, axis)) for axis in range(3)]
        planes = [p[np.ix_(side * p.shape[0] // 48, side * p.shape[1] // 48)] for p in planes]
        field = np.block([[planes[0], planes[1]], [planes[2], np.full((48, 48), np.nan)]])
    if field.ndim == 2:
        axes.imshow(field, origin="lower", cmap="RdBu_r", vmin=-limit, vmax=limit, aspect="auto")
    elif field.size <= 3:
        numbers = "\n".join(f"{round(value, 3) + 0:.3f}" for value in field)
        axes.text(0.5, 0.5, numbers, ha="center", va="center", size=8)
    else:
        axes.axhline(0, color="0.85", linewidth=0.6)
        axes.plot(field, color="#1f5fa8", linewidth=1.2)
        axes.set(xlim=(0, field.size - 1), ylim=(-1.15 * limit, 1.15 * limit))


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


def essential(edges: list[dict[str, Any]]) -> dict[tuple[int, int], str]:
    """The kind of each link between two nodes, without the searches that a downward path of other links stands for."""
    links = {(edge["from"], edge["to"]): edge["search"] for edge in edges}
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
    links = essential(edges)
    for (start, end), kind in links.items():
        axes.add_patch(FancyArrowPatch(places[start], places[end], arrowstyle="-|>", connectionstyle="arc3,rad=0.05",
                                       color=STYLES[kind][0], linestyle=STYLES[kind][1], mutation_scale=9,
                                       linewidth=0.9 if len(links) < 100 else 0.3, shrinkA=0, shrinkB=72 * clearance))
    keys = [Line2D([], [], color=colour, linestyle=line, label=label)
            for kind, (colour, line, label) in STYLES.items() if kind in links.values()]
    if keys:
        axes.legend(handles=keys, loc="lower center", bbox_to_anchor=(0.5, 1), ncol=3, frameon=False, fontsize=9)


def draw(folder: Path) -> Figure:
    landscape = json.loads((folder / "landscape.json").read_text(encoding="utf-8"))
    nodes = landscape["nodes"]
    if not nodes:
        raise ValueError("the landscape has no point yet")
    states = {node["id"]: read_state(folder / node["file"], landscape["size"])
              for node in nodes if len(nodes) <= MOST_THUMBNAILS}
    fields = {number: state for number, state in states.items() if state is not None}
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
    draw_edges(axes, landscape["edges"], places, 0.68 * SIDE if fields else 0.05)
    limit = max((float(np.abs(field).max()) for field in fields.values()), default=0) or 1
    for number, (x, y) in places.items():
        if number not in fields:
            axes.plot(x, y, "o", color="#1f5fa8", markersize=4)
            continue
        inset = axes.inset_axes((x - SIDE / 2, y - SIDE / 2, SIDE, SIDE), transform=axes.transData)
        inset.set(xticks=[], yticks=[])
        draw_state(inset, fields[number], landscape["grid"], limit)
        inset.set_title(str(number), size=7, pad=2, loc="left")
    return figure


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="the directory of -ssr_landscape")
    parser.add_argument("-o", type=Path, dest="output", help="a .png, .svg or .pdf file (FOLDER/landscape.png)")
    arguments = parser.parse_args()
    output = arguments.output or arguments.folder / "landscape.png"
    temporary = output.with_name(f".{output.name}.tmp")
    try:
        figure = draw(arguments.folder)
        figure.savefig(temporary, format=output.suffix[1:] or "png", bbox_inches="tight",
                       dpi=min(110, 8000 / max(figure.get_size_inches())))
        temporary.replace(output)
    except (OSError, ValueError, KeyError, TypeError) as error:
        temporary.unlink(missing_ok=True)
        sys.exit(f"Cannot draw {arguments.folder} as {output}: {error}")
    print(f"The picture is {output}")


if __name__ == "__main__":
    main()
