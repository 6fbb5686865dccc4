"""The pieces of the Markdown tables."""
from typing import Iterable

from launch import Row


def markdown(head: str, rows: Iterable[Iterable[object]]) -> str:
    lines = [f"| {head} |", "|---" * (head.count("|") + 1) + "|"]
    return "\n".join(lines + ["| " + " | ".join(map(str, row)) + " |" for row in rows])


def number(value: float) -> str:
    return f"{value:.0f}" if value >= 100 else f"{value:.3g}"


def seconds(row: Row, key: str = "seconds") -> str:
    return number(row[key]) if row["seconds"] else f"> {row['limit']}"


def ratio(baseline: Row, ours: Row, key: str = "seconds") -> str:
    return f"**{number(baseline[key] / ours[key])}**" if baseline["seconds"] else \
        f"**> {number(baseline['limit'] / ours[key])}**"


def setting(row: Row) -> str:
    return f"`{row['setting']}`" if row.get("setting") else "defaults" if row["seconds"] else "none finished"


def timed(row: Row) -> str:
    return f"{seconds(row)} ({row['iterations']})" if row["seconds"] else seconds(row)
