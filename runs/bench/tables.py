"""Turns the figures of each comparison into a Markdown table."""
from typing import Callable, Iterable

from launch import Row


def table(head: str, rows: Iterable[Iterable[object]]) -> str:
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


def newton_schulz(rows: list[Row]) -> str:
    return table("ranks | twelve stock products, s | first reflector, s | ratio | later reflector, s | ratio | "
                 "peak memory, d² words",
                 ([r["ranks"], number(r["baseline"]), number(r["first"]), f"**{r['baseline'] / r['first']:.2f}**",
                   number(r["later"]), f"**{r['baseline'] / r['later']:.2f}**", f"{r['words']:.2f}"] for r in rows))


def sign(rows: list[Row]) -> str:
    return table("ranks | γ | eigendecomposition, s | R·g, s | ratio | relative error",
                 ([r["ranks"], r["gamma"], number(r["baseline"]), number(r["seconds"]),
                   f"**{r['baseline'] / r['seconds']:.1f}**", f"{r['error']:.0e}"] for r in rows))


def quartic(rows: list[Row]) -> str:
    return table("ranks | d | `auto` takes | `auto`, s | `exact`, s | ratio | `eps`, s | ratio | best setting of `eps`",
                 ([r["ranks"], r["d"], f"`{r['auto']['reflector']}`", seconds(r["auto"], "own"),
                   seconds(r["exact"], "own"), ratio(r["exact"], r["auto"], "own"), seconds(r["eps"], "own"),
                   ratio(r["eps"], r["auto"], "own"), setting(r["eps"])] for r in rows if r["d"] in (32, 256, 2048)))


def index(rows: list[Row]) -> str:
    return table("ranks | k | `auto`, s (iterations) | `eps`, s (iterations) | ratio | best setting of `eps`",
                 ([r["ranks"], r["k"], timed(r["auto"]), timed(r["eps"]), ratio(r["eps"], r["auto"]), setting(r["eps"])]
                  for r in rows))


def explicit(rows: list[Row]) -> str:
    return table("ranks | k | default, s (iterations) | `eps`, `bb` | ratio | `tracked`, `bb` | ratio | best settings",
                 ([r["ranks"], r["k"], timed(r["auto"]), timed(r["eps"]), ratio(r["eps"], r["auto"]),
                   timed(r["tracked"]), ratio(r["tracked"], r["auto"]),
                   f"{setting(r['eps'])}; {setting(r['tracked'])}"] for r in rows))


def mesh(rows: list[Row]) -> str:
    half = len(rows) // 2
    return table("cells | index from | one rank, s (iterations) | peak GiB | two ranks, s (iterations) | "
                 "peak GiB, larger rank",
                 ([f"{one['n']}{'²³'[one['dim'] - 2]}", one["index_source"], timed(one), f"{one['gib']:.2f}",
                   timed(two), f"{two['gib']:.2f}"] for one, two in zip(rows[:half], rows[half:])))


def landscape(rows: list[Row]) -> str:
    return table("ε² | k | indices found | searches | one core, s | two groups, s | ratio",
                 ([r["square"], r["k"], ", ".join(str(point[0]) for point in sorted(r["one"]["points"], reverse=True)),
                   r["one"]["searches"], seconds(r["one"]), seconds(r["two"]), ratio(r["one"], r["two"])]
                  for r in rows))


TABLES: dict[str, Callable[[list[Row]], str]] = {
    write.__name__: write for write in (newton_schulz, sign, quartic, index, explicit, mesh, landscape)}
