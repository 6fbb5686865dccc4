"""Counts what the busiest rank does in one solve with levels in three dimensions, as a Markdown table."""
import argparse
import csv
import json
import shlex
import sys
import tempfile
from pathlib import Path

from table import markdown

sys.path.append(str(Path(__file__).resolve().parents[2]))
from runs.bench.launch import launch, solve  # noqa: E402

PROBLEM = "-dim 3 -epsilon 0.12 -bc dirichlet -amplitude 0.5"


def count(n: int, ranks: int) -> list[str]:
    with tempfile.TemporaryDirectory() as folder:
        log, path = Path(folder) / "log.csv", Path(folder) / "report.json"
        files = shlex.join(["-ssr_report", str(path), "-log_view", f":{log}:ascii_csv"])
        result = launch("ssr_allen_cahn", f"{PROBLEM} -n {n} {files}", ranks)
        report = json.loads(path.read_text(encoding="utf-8"))
        with log.open(newline="") as file:
            events = [row for row in csv.DictReader(file) if row["Event Name"] == "SSRSolve"]
    if not result or not report["converged"]:
        raise RuntimeError(f"the solve on {ranks} ranks ended with {report['reason']}")
    flops, messages, length, reductions = (max(float(row[key]) for row in events)
                                           for key in ("FLOP", "Num Messages", "Message Length", "Num Reductions"))
    memory = result[1] - solve("ssr_allen_cahn", "-mat_type aij", ranks)["gib"]
    hessians = sum(level["hessian_evaluations"] for level in report["levels"])
    return [str(ranks), f"{flops / 1e9:.3g}", f"{1024 * memory:.0f}", f"{messages:.0f}", f"{length / 1e6:.1f}",
            f"{reductions:.0f}", f"{reductions / hessians:.0f}", str(report["levels"][0]["cycles"])]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("-n", type=int, default=192, help="the cells a side")
    parser.add_argument("ranks", type=int, nargs="*", default=[4, 16, 64])
    args = parser.parse_args()
    if args.n < 32 or min(args.ranks) < 1:
        parser.error("levels need at least 32 cells a side, and the ranks must be positive")
    try:
        print(markdown(["ranks", "Gflop", "MiB", "messages", "MB sent", "reductions", "an iteration", "finest cycles"],
                       [count(args.n, ranks) for ranks in args.ranks]))
    except (OSError, RuntimeError) as error:
        sys.exit(f"levels.py: {error}")


if __name__ == "__main__":
    main()
