"""Runs a benchmark on this build and on another, a row of each in turn, and sets their times side by side."""
from pathlib import Path
from types import ModuleType
from typing import Any, Iterator, Optional

from launch import OUT, SETTING, Row, median
from tables import markdown, number

TIMES = ("seconds", "first", "later")


def times(value: Any, name: str = "") -> Iterator[tuple[str, float, str]]:
    """Each time in a row, with its iterations if it is a solve's. Of a list of solves these are the medians."""
    runs = value if isinstance(value, list) else [value]
    if runs and all(isinstance(run, dict) and "converged" in run for run in runs):
        yield name, median(runs, "seconds"), f" ({median(runs, 'iterations'):.0f})"
    elif isinstance(value, dict):
        for key, inner in value.items():
            if key in TIMES and inner:
                yield f"{name} {key}".strip(), inner, ""
            else:
                yield from times(inner, f"{name} {key}".strip())


def take(rows: Iterator[Row], build: Path) -> Optional[Row]:
    SETTING.build = build
    return next(rows, None)


def compare(case: ModuleType, other: Path) -> str:
    """A ratio above 1 means that this build is the slower."""
    SETTING.baselines, SETTING.launches = False, 0
    ours, theirs, lines = case.rows(), case.rows(), []
    try:
        while (old := take(theirs, other)) and SETTING.launches and list(times(old)) and (new := take(ours, OUT)):
            label = ", ".join(f"{key} {value}" for key, value in new.items() if isinstance(value, (int, str)))
            lines += [[label, name, number(now) + steps, number(then) + old_steps, f"**{now / then:.2f}**"]
                      for (name, now, steps), (_, then, old_steps) in zip(times(new), times(old))]
    except (OSError, RuntimeError, KeyError) as error:
        lines.append([f"{SETTING.build} cannot run this: {str(error).splitlines()[0]}", "", "", "", ""])
    return markdown("row | time | here, s (iterations) | there | ratio", lines) if lines else "It times no program."
