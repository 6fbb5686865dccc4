"""Starts the programs that the benchmarks time."""
import json
import math
import os
import shlex
import signal
import statistics
import subprocess
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Optional, Sequence

ROOT = Path(__file__).resolve().parents[2]
OUT = Path(os.environ.get("SSR_OUT", ROOT))

RANKS = tuple(map(int, os.environ.get("SSR_BENCH_RANKS", "1 2").split()))
SEEDS = (1, 2, 3, 4, 5)
KEPT_SEEDS = tuple(range(101, 110))  # no tuning may see these

Row = dict[str, Any]


@dataclass
class Setting:
    build: Path = OUT  # where the programs are
    baselines: bool = True
    launches: int = 0


SETTING = Setting()


def launch(program: str, options: str, ranks: int, limit: Optional[float] = None) -> Optional[tuple[str, float]]:
    """What the program printed and the peak GiB of its largest rank, or None if it ran past the limit in seconds."""
    launcher = [*shlex.split(os.environ.get("MPIEXEC", "mpiexec")), "-n", str(ranks)] if ranks > 1 else []
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        # Jobs that share Open MPI's temporary directory can remove it under one another.
        env = {**os.environ, "OMPI_MCA_orte_tmpdir_base": scratch}
        SETTING.launches += 1
        process = subprocess.Popen([*launcher, str(SETTING.build / program), *shlex.split(options)], text=True, env=env,
                                   stdin=subprocess.DEVNULL, stdout=output, stderr=subprocess.STDOUT)
        late = []

        def stop(*_: object) -> None:
            late.append(True)
            process.terminate()

        signal.signal(signal.SIGALRM, stop)
        signal.setitimer(signal.ITIMER_REAL, limit or 0)
        _, status, usage = os.wait4(process.pid, 0)
        signal.setitimer(signal.ITIMER_REAL, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        output.seek(0)
        text = output.read()
    if late:
        return None
    if process.returncode not in (0, 2):
        raise RuntimeError(f"{program} {options} ended with status {process.returncode}:\n{text}")
    return text, usage.ru_maxrss / 2 ** 20


def driver(options: str, ranks: int) -> Row:
    """The figures of the dense driver."""
    result = launch("build/runs/bench/dense", options if SETTING.baselines else f"{options} -alone", ranks)
    assert result
    row: Row = json.loads(next(line for line in result[0].splitlines() if line.startswith("{")))
    return row


def solve(program: str, options: str, ranks: int, limit: Optional[float] = None) -> Row:
    """One solve, stopped after `limit` seconds from its launch. `own` is its time outside the callbacks."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "report.json"
        began = time.monotonic()
        result = launch(program, f"{options} -ssr_report {shlex.quote(str(path))}", ranks, limit)
        if not result:
            return {"stopped": True, "converged": False}
        report = json.loads(path.read_text())
    return {**{key: report[key] for key in ("converged", "seconds", "iterations", "energy", "index_source")},
            "stopped": False, "own": report["seconds"] - report["callback_seconds"], "gib": result[1],
            "overhead": time.monotonic() - began - report["seconds"]}


def median(runs: list[Row], key: str) -> float:
    """A run that failed or was stopped counts as infinitely long."""
    return float(statistics.median(run[key] if run["converged"] else math.inf for run in runs))


def over_seeds(program: str, options: str, ranks: int, seeds: Sequence[int] = SEEDS) -> list[Row]:
    return [{**solve(program, f"{options} -seed {seed}", ranks), "seed": seed} for seed in seeds]


def baseline(program: str, options: str, ranks: int, ours: list[Row], enough: float) -> Row:
    """The median time of a baseline over our seeds. A run is stopped at `enough` times our median, and no more are
    started once most have been stopped: `bound` then says that `seconds` is only a lower bound."""
    if not SETTING.baselines:
        return {}
    limit = enough * median(ours, "seconds")
    overhead = max(run["overhead"] for run in ours)
    runs: list[Row] = []
    for seed in (run["seed"] for run in ours):
        if 2 * sum(not run["converged"] for run in runs) < len(ours):
            runs.append(solve(program, f"{options} -seed {seed}", ranks, limit + overhead))
    seconds = sorted(run["seconds"] if run["converged"] else math.inf for run in runs)[len(ours) // 2]
    return {"seconds": min(seconds, limit), "bound": seconds > limit, "runs": runs}
