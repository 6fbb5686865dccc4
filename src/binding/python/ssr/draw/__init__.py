"""Pictures of a landscape, a path or a diagram. This package needs NumPy and Matplotlib, and not the library."""
import json
import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, Optional, Union

from matplotlib.figure import Figure

from . import branches, disconnectivity, gallery, levels, profile
from .states import Array, arrange, read_numbers

__all__ = ["MEASURES", "STYLES", "figure", "save"]

STYLES = ("auto", "field", "director", "density", "atoms", "disconnectivity")
MEASURES = ("norm", "energy")
MOST_THUMBNAILS = 150
MOST_CLUSTERS = 12  # beyond this, clusters look alike and their barriers say more

# The numbers of a node or an image, or None if they cannot be had.
Reader = Callable[[dict[str, Any]], Optional[Array]]


def style_of_field(stored: dict[str, Any]) -> str:
    return {("q1", "q2"): "director", ("psi",): "density"}.get(tuple(stored.get("field_names", ())), "field")


def choose_style(landscape: dict[str, Any]) -> str:
    nodes = landscape["nodes"]
    if nodes[0]["file"].endswith(".xyz"):
        barriers = any(edge["barrier"] is not None for edge in landscape["edges"])
        return "disconnectivity" if barriers and len(nodes) > MOST_CLUSTERS else "atoms"
    return style_of_field(landscape)


def of_landscape(landscape: dict[str, Any], read: Reader, style: str, shape: Optional[Sequence[int]]) -> Figure:
    if style not in STYLES:
        raise ValueError(f"the style must be one of {', '.join(STYLES)}, not {style!r}")
    if not landscape["nodes"]:
        raise ValueError("the landscape has no point yet")
    style = choose_style(landscape) if style == "auto" else style
    shown = [node for node in landscape["nodes"] if style != "disconnectivity" or node["index"] == 0]
    states = {node["id"]: state for node in shown if len(shown) <= MOST_THUMBNAILS
              if (numbers := read(node)) is not None
              if (state := arrange(numbers, landscape, style, shape)) is not None}
    if style == "disconnectivity":
        return disconnectivity.draw(landscape, states)
    if style in ("director", "density") and states:
        return gallery.draw(landscape, states, style)
    return levels.draw(landscape, states, style)


def of_path(path: dict[str, Any], read: Reader, style: str, shape: Optional[Sequence[int]]) -> Figure:
    if style not in STYLES[:-1]:
        raise ValueError(f"the style of a path must be one of {', '.join(STYLES[:-1])}, not {style!r}")
    if not path["nodes"]:
        raise ValueError("the path has no point yet")
    if style == "auto":
        style = "atoms" if path["images"][0].get("file", "").endswith(".xyz") else style_of_field(path)
    states = {i: state for i in profile.chosen(path) if (numbers := read(path["images"][i])) is not None
              if (state := arrange(numbers, path, style, shape)) is not None}
    return profile.draw(path, states, style)


def of_diagram(diagram: dict[str, Any], style: str) -> Figure:
    if style not in ("auto", *MEASURES):
        raise ValueError(f"the style of a diagram must be one of auto, {', '.join(MEASURES)}, not {style!r}")
    measure = MEASURES[0] if style == "auto" else style
    return branches.draw(branches.curves_of(diagram, measure), diagram["parameter"], measure)


def kind_of(folder: Union[str, os.PathLike[str]]) -> str:
    return next((name for name in ("path", "diagram") if (Path(folder) / f"{name}.json").exists()), "landscape")


def figure(folder: Union[str, os.PathLike[str]], style: str = "auto", shape: Optional[Sequence[int]] = None) -> Figure:
    """The picture of a folder: of a landscape or a path in one of `STYLES`, or of a diagram in one of `MEASURES`.

    `shape` is the NumPy shape of a state whose grid the landscape does not record: (ny, nx) for a field, (ny, nx, 2)
    for a director. `auto` knows clusters by their XYZ files, and the fields q1, q2 and psi of a DMDA by their names."""
    name = kind_of(folder)
    stored = json.loads((Path(folder) / f"{name}.json").read_text(encoding="utf-8"))
    if name == "diagram":
        return of_diagram(stored, style)
    picture = of_path if name == "path" else of_landscape
    return picture(stored, lambda node: read_numbers(Path(folder) / node["file"], stored["size"]), style, shape)


def write(picture: Figure, output: Union[str, os.PathLike[str]]) -> None:
    """Replaces a .png, .svg or .pdf file atomically."""
    output = Path(output)
    temporary = output.with_name(f".{output.name}.tmp")
    try:
        picture.savefig(temporary, format=output.suffix[1:] or "png", bbox_inches="tight",
                        dpi=min(110, 8000 / max(picture.get_size_inches())))
        temporary.replace(output)
    finally:
        temporary.unlink(missing_ok=True)


def save(folder: Union[str, os.PathLike[str]], output: Union[str, os.PathLike[str]], style: str = "auto",
         shape: Optional[Sequence[int]] = None) -> None:
    """Writes `figure()` to a .png, .svg or .pdf file."""
    write(figure(folder, style, shape), output)
