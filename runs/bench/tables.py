"""The pieces of the Markdown tables."""
from typing import Iterable

from launch import Row, median


def markdown(head: str, rows: Iterable[Iterable[object]]) -> str:
    lines = [f"| {head} |", "|---" * (head.count("|") + 1) + "|"]
    return "\n".join(lines + ["| " + " | ".join(map(str, row)) + " |" for row in rows])


def number(value: float) -> str:
    return f"{value:.0f}" if value >= 100 else f"{value:.3g}"


def timed(runs: list[Row], key: str = "seconds") -> str:
    """The median time, and the median number of iterations."""
    return f"{number(median(runs, key))} ({median(runs, 'iterations'):.0f})"


def energies(runs: list[Row]) -> str:
    """The range of the energies that were reached."""
    reached = sorted({f"{round(run['energy'], 4) + 0:.4f}" for run in runs if run["converged"]})
    return "–".join(reached[:1] + reached[1:][-1:]) or "none"


def failures(runs: list[Row]) -> int:
    return sum(not run["converged"] and not run["stopped"] for run in runs)


def ratio(baseline: Row, ours: list[Row]) -> str:
    value = baseline["seconds"] / median(ours, "seconds")
    return f"**{'≥' if baseline['bound'] else ''}{value:.1f}**"
