"""Prints the runs that scaling.sh left in a folder as a Markdown table.

Flops are those of the busiest rank, and traffic that of an average one. PETSc sees none inside MUMPS or ScaLAPACK."""
import argparse
import csv
import json
import sys
from pathlib import Path
from typing import Iterable, NamedTuple


class Counts(NamedTuple):
    flops: float  # of the busiest rank
    messages: float  # this and the bytes: sent by a rank, on average
    bytes: float


def read_event(log: Path, event: str, stage: str = "Main Stage") -> Counts:
    """One call of the event, from the file of -log_view :FILE:ascii_csv, which counts a message at both ends."""
    with log.open(newline="") as file:
        rows = [row for row in csv.DictReader(file) if (row["Stage Name"], row["Event Name"]) == (stage, event)]
    calls = sum(int(row["Count"]) for row in rows)
    if not calls:
        raise ValueError(f"the log has no {event}")
    return Counts(max(float(row["FLOP"]) for row in rows) * len(rows) / calls,
                  sum(float(row["Num Messages"]) for row in rows) / calls / 2,
                  sum(float(row["Message Length"]) for row in rows) / calls / 2)


def markdown(head: list[str], rows: Iterable[list[str]]) -> str:
    return "\n".join("| " + " | ".join(cells) + " |" for cells in [head, ["---"] * len(head), *rows])


def study(folder: Path) -> str:
    """Efficiency is work per rank and second, against the first run that converged."""
    runs = sorted((path for path in folder.glob("*.out") if path.stem.isdecimal()), key=lambda path: int(path.stem))
    if not runs:
        sys.exit(f"table.py: {folder} holds no run of scaling.sh")
    head = ["ranks", "unknowns", "iterations", "seconds", "efficiency", "Gflop", "messages", "MB", "outcome"]
    rows, first_rate = [], 0.0
    for run in runs:
        try:
            report = json.loads(run.with_suffix(".json").read_text(encoding="utf-8"))
            counts = read_event(run.with_suffix(".csv"), "SSRSolve")
            work = report["size"] ** (3 if "dense" in report["hessian_type"] else 1) * max(report["iterations"], 1)
            rate = work / report["ranks"] / report["seconds"] if report["converged"] else 0
            first_rate = first_rate or rate
            rows.append([run.stem, str(report["size"]), str(report["iterations"]), f"{report['seconds']:.3f}",
                         f"{rate / first_rate:.2f}" if rate else "", f"{counts.flops / 1e9:.4g}",
                         f"{counts.messages:.0f}", f"{counts.bytes / 1e6:.2f}", report["reason"]])
        except (OSError, ValueError, KeyError, TypeError):
            rows.append([run.stem, *[""] * (len(head) - 2), f"no whole report and log: see {run.name}"])
    return markdown(head, rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    print(study(parser.parse_args().folder))
