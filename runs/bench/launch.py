"""Starts the programs that the benchmarks time."""
import json
import os
import shlex
import signal
import subprocess
import tempfile
from pathlib import Path
from typing import Any, Optional

ROOT = Path(__file__).resolve().parents[2]
OUT = Path(os.environ.get("SSR_OUT", ROOT))

RANKS = (1, 2)

Row = dict[str, Any]


def launch(program: str, options: str, ranks: int, limit: Optional[float] = None) -> Optional[tuple[str, float]]:
    """What the program printed and the peak GiB of its largest rank, or None if it ran past the limit in seconds."""
    launcher = [*shlex.split(os.environ.get("MPIEXEC", "mpiexec")), "-n", str(ranks)] if ranks > 1 else []
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        # Jobs that share Open MPI's temporary directory can remove it under one another.
        env = {**os.environ, "OMPI_MCA_orte_tmpdir_base": scratch}
        process = subprocess.Popen([*launcher, str(OUT / program), *shlex.split(options)], text=True, env=env,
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
    result = launch("build/runs/bench/dense", options, ranks)
    assert result
    row: Row = json.loads(next(line for line in result[0].splitlines() if line.startswith("{")))
    return row


def solve(program: str, options: str, ranks: int, limit: Optional[float] = None) -> Optional[Row]:
    """The quickest of up to five solves within two seconds, or None unless it converges within the limit."""
    best: Optional[Row] = None
    spent = 0.0
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "report.json"
        for _ in range(5):
            result = launch(program, f"{options} -ssr_report {shlex.quote(str(path))}", ranks, limit and limit + 2)
            report = json.loads(path.read_text()) if result else None
            if not result or not report or not report["converged"]:
                break
            if best is None or report["seconds"] < best["seconds"]:
                best = {key: report[key] for key in ("seconds", "iterations", "energy", "reflector", "index_source")}
                best.update(own=report["seconds"] - report["callback_seconds"], gib=result[1])
            spent += report["seconds"] + 0.2
            if spent > 2:
                break
    return best


def fastest(program: str, options: str, settings: list[str], ranks: int, limit: float) -> Row:
    """The best of a baseline's settings. Each is stopped once it is behind; `seconds` is None if all pass the limit."""
    best: Row = {"seconds": None, "limit": limit}
    for setting in settings:
        row = solve(program, f"{options} {setting}", ranks, best["seconds"] or limit)
        if row and (best["seconds"] is None or row["seconds"] < best["seconds"]):
            best = {**row, "setting": setting}
    return best
