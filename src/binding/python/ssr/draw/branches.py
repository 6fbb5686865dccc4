"""A bifurcation diagram: stable branches solid, the others styled by their index, and the events marked."""
from dataclasses import dataclass
from typing import Any, Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from numpy.typing import NDArray

from .states import Array

# Okabe and Ito's colours, which those who are colour-blind can tell apart.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#777777")
DASHES = ((6, 2), (6, 2, 1.2, 2), (1.2, 1.6), (6, 1.6, 1.2, 1.6, 1.2, 1.6), (3, 2))
MARKS = {"branch": ("branch point", "o", "white"), "fold": ("fold", "D", "black"), "lost": ("lost", "X", "red")}
PIECES = 8
LEGEND_ROWS = 18


@dataclass
class Curve:
    """The points of a branch. `events` has the kind of each that is one, and "" for the others."""

    p: Array
    height: Array
    index: NDArray[np.int_]
    events: Sequence[str]
    ends: Sequence[str]


def curves_of(diagram: dict[str, Any], measure: str) -> list[Curve]:
    """From diagram.json."""
    def curve(points: list[dict[str, Any]], ends: list[str]) -> Curve:
        p, height, index = np.array([[point["p"], point[measure], point["index"]] for point in points], float).T
        kinds = ["" if point["event"] is None else diagram["events"][point["event"]]["kind"] for point in points]
        return Curve(p, height, index.astype(int), kinds, ends)

    return [curve(branch["points"], branch["ends"]) for branch in diagram["branches"]]


def smooth(points: Array, spans: Array) -> Array:
    """PIECES rows for each row but the last: Hermite's cubics, with slopes that make no new extremum."""
    lengths = np.maximum(np.linalg.norm(np.diff(points, axis=0) / spans, axis=1), 1e-12)[:, None]
    chords = np.diff(points, axis=0) / lengths
    before, after = chords[:-1], chords[1:]
    inner = (before * lengths[1:] + after * lengths[:-1]) / (lengths[1:] + lengths[:-1])
    limit = 3 * np.minimum(abs(before), abs(after)) * (before * after > 0)
    slopes = np.vstack([chords[:1], np.clip(inner, -limit, limit), chords[-1:]])
    t = np.arange(PIECES)[:, None, None] / PIECES
    cubics = (points[:-1] + lengths * (t * t * (3 - 2 * t) * chords
                                       + t * (1 - t) * ((1 - t) * slopes[:-1] - t * slopes[1:])))
    return np.vstack([*cubics.transpose(1, 0, 2), points[-1:]])


def coincide(line: Array, other: Array) -> bool:
    """Whether the ends and the middle of a line lie on another."""
    gaps = np.linalg.norm(line[[0, len(line) // 2, -1], None] - other, axis=2).min(axis=1)
    return bool(max(gaps[::2]) < 1e-3 and gaps[1] <= np.linalg.norm(np.diff(other, axis=0), axis=1).max() / 2)


def style(index: int) -> dict[str, object]:
    if index == 0:
        return {"color": "black", "linewidth": 2.2}
    return {"color": COLOURS[(index - 1) % len(COLOURS)], "linewidth": 1.5, "dashes": DASHES[(index - 1) % len(DASHES)]}


def mark(kind: str) -> dict[str, object]:
    return {"marker": MARKS[kind][1], "markerfacecolor": MARKS[kind][2], "markeredgecolor": "black", "linestyle": "",
            "markersize": 5.5, "zorder": 4, "clip_on": False}


def draw(curves: Sequence[Curve], parameter: str, label: str) -> Figure:
    if not curves:
        raise ValueError("the diagram has no branch")
    everything = np.vstack([np.c_[curve.p, curve.height] for curve in curves])
    if not np.isfinite(everything).all():
        raise ValueError(f"the diagram has no {label or 'measure'} at some of its points")
    spans = np.ptp(everything, axis=0) + 1e-300
    figure = Figure(figsize=(7.5, 4.8))
    axes, kinds = figure.subplots(), set()
    drawn: dict[int, list[Array]] = {}
    for curve in curves:
        points, last = np.c_[curve.p, curve.height], len(curve.p) - 1
        cuts = sorted({0, last, *np.flatnonzero(np.array(curve.events) != "")})
        line = smooth(points, spans) if last else points
        for start, stop in zip(cuts, cuts[1:]):
            index = int(curve.index[start + bool(curve.events[start])])
            # The dashes of mirror images would fill one another's gaps.
            piece = line[start * PIECES:stop * PIECES + 1]
            if not any(coincide(piece / spans, other) for other in drawn.setdefault(index, [])):
                axes.plot(*piece.T, zorder=3 if index == 0 else 2, **style(index))
                drawn[index].append(piece / spans)
        for i, kind in [*enumerate(curve.events), *zip((0, last), curve.ends)]:
            if kind in MARKS:
                axes.plot(*points[i], **mark(kind))
                kinds.add(kind)
    entries = [Line2D([], [], label=f"index {index}" if index else "stable", **style(index))
               for index in sorted(drawn)]
    entries += [Line2D([], [], label=MARKS[kind][0], **mark(kind)) for kind in MARKS if kind in kinds]
    axes.legend(handles=entries, loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False, handlelength=3,
                ncol=1 + (len(entries) - 1) // LEGEND_ROWS)
    axes.set_xlabel(parameter, parse_math=False)
    axes.set_ylabel("root mean square of x" if label == "norm" else label, parse_math=False)
    axes.spines[["top", "right"]].set_visible(False)
    return figure
