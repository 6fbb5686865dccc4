"""Large pictures of the states in a column for each index, as the literature on liquid crystals and condensates has."""
from typing import Any

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from .links import Place, draw_edges
from .states import COLOUR_MAPS, Array, draw_density, draw_director

SIDE, ROW = 1.25, 1.75  # in inches
LEGENDS = {"director": "order |q|", "density": "density |ψ|²"}


def caption(node: dict[str, Any]) -> str:
    energy = [] if node["energy"] is None else [f"E = {node['energy']:.5g}"]
    copies = [f"×{node['copies']}"] if node.get("copies", 1) > 1 else []
    return "  ".join([f"{node['id']}:", *energy, *copies])


def crop(densities: dict[int, Array]) -> dict[int, Array]:
    """Without the margin, equally wide on all sides, in which every density is next to nothing."""
    most = np.max(list(densities.values()), axis=0)
    filled = np.argwhere(most >= 1e-3 * most.max())
    margin = int(min(filled.min(), (np.array(most.shape) - 1 - filled).min()))
    inner = tuple(slice(margin, size - margin) for size in most.shape)
    return {number: density[inner] for number, density in densities.items()}


def draw(landscape: dict[str, Any], states: dict[int, Array], style: str) -> Figure:
    indices = sorted({node["index"] for node in landscape["nodes"]}, reverse=True)
    columns = [sorted((node for node in landscape["nodes"] if node["index"] == index),
                      key=lambda node: node["energy"] or 0) for index in indices]
    rows = max(map(len, columns))
    pitch = SIDE + max(0.55, 0.25 * rows)
    width, height = pitch * len(columns), ROW * rows
    places: dict[int, Place] = {
        node["id"]: (pitch * (i + 0.5), height / 2 + ROW * (j - (len(column) - 1) / 2) - 0.06)
        for i, column in enumerate(columns) for j, node in enumerate(column)}

    figure = Figure(figsize=(width, height))
    axes = figure.add_axes((0, 0, 1, 1), xlim=(0, width), ylim=(0, height), yticks=[])
    axes.set_xticks(pitch * (np.arange(len(indices)) + 0.5), [f"index {index}" for index in indices])
    axes.tick_params(length=0, pad=10)
    axes.spines[["top", "right", "left", "bottom"]].set_visible(False)
    draw_edges(axes, landscape["edges"], places, SIDE / 2 + 0.02, pitch)
    states = crop(states) if style == "density" else states
    values = [np.linalg.norm(state, axis=2) if style == "director" else state for state in states.values()]
    limit = max(float(value.max()) for value in values) or 1
    for number, (x, y) in places.items():
        inset = axes.inset_axes((x - SIDE / 2, y - SIDE / 2, SIDE, SIDE), transform=axes.transData)
        (draw_director if style == "director" else draw_density)(inset, states[number], limit)
        inset.set(xticks=[], yticks=[])
        inset.set_title(caption(landscape["nodes"][number]), size=8, pad=3)
    if values[0].ndim > 1:
        bar = axes.inset_axes((width, height / 2 - 0.06 - SIDE / 2, 0.1, SIDE), transform=axes.transData)
        figure.colorbar(ScalarMappable(Normalize(0, limit), COLOUR_MAPS[style]), cax=bar, label=LEGENDS[style])
    return figure
