"""The look of the figures."""
import io
from typing import Any

from matplotlib.figure import Figure
from PIL import Image  # type: ignore[import]

from common import DEFAULT, EXACT, RESULTS, TRACKED, Method


def panels(rows: int, columns: int, height: float = 3.6) -> tuple[Any, Any]:
    figure = Figure(figsize=(10.5, height), layout="constrained")
    axes = figure.subplots(rows, columns, squeeze=False).ravel()
    for panel in axes:
        panel.grid(color="0.92")
        panel.set_axisbelow(True)
    return figure, axes


def style(method: Method) -> dict[str, Any]:
    """Curves often coincide, so that the exact reflector lies broad beneath and the tracked one dashed on top."""
    special: dict[Method, dict[str, Any]] = {EXACT: {"linewidth": 3.5, "markersize": 7, "zorder": 1.9},
                                             TRACKED: {"linestyle": (0, (3, 3)), "zorder": 3},
                                             DEFAULT: {"marker": "s", "zorder": 4}}
    return {"label": method.label, "color": method.colour, "markersize": 4, **special.get(method, {})}


def save(figure: Any, name: str) -> None:
    """With a palette, a third of the size."""
    picture = io.BytesIO()
    figure.savefig(picture, dpi=100, format="png")
    temporary = RESULTS / f".{name}.tmp"
    Image.open(picture).convert("RGB").quantize(256, Image.MAXCOVERAGE).save(temporary, "png", optimize=True)
    temporary.replace(RESULTS / f"paper-{name}.png")
