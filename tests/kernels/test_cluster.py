"""The Slurm script, under a stand-in for srun that starts the ranks on this machine, and its table."""
import json
import subprocess
import sys

import pytest

from harness import ENV, OUT, ROOT, private

SRUN = """#!/bin/bash
echo "$1 $2 threads=$OMP_NUM_THREADS" >> "$CALLS"
ranks=${1#--ntasks=}
while [[ $1 == --* ]]; do shift; done
if ((ranks == 1)); then exec "$@"; fi
exec ${MPIEXEC:-mpiexec} -n "$ranks" "$@"
"""


def submit(folder, arguments, **variables):
    """Like sbatch, runs a copy of the script, here in a job of three ranks on two nodes."""
    (folder / "srun").write_text(SRUN)
    (folder / "srun").chmod(0o755)
    (folder / "job").write_text((ROOT / "runs/cluster/scaling.sh").read_text())
    env = {**private(folder), "PATH": f"{folder}:{ENV['PATH']}", "SLURM_NTASKS": "3", "SLURM_JOB_NUM_NODES": "2",
           "RANKS": "", "SSR_ROOT": "", "SSR_OUT": str(OUT), "RESULTS": str(folder / "the runs"),
           "CALLS": str(folder / "calls"), **variables}
    return subprocess.run(["bash", folder / "job", *arguments.split()], cwd=ROOT, env=env, timeout=300,
                          stdin=subprocess.DEVNULL, capture_output=True, text=True)


def table(folder):
    text = subprocess.check_output([sys.executable, ROOT / "runs/cluster/table.py", folder / "the runs"], text=True)
    head, _, *rows = ([cell.strip() for cell in line.split("|")[1:-1]] for line in text.splitlines())
    return [dict(zip(head, row)) for row in rows]


@pytest.mark.parametrize("study, reflector, sides, power", [("strong dense", "ns", [12, 12, 12], 3),
                                                            ("weak sparse", "krylov", [12, 17, 21], 1)])
def test_study(study, reflector, sides, power, tmp_path):
    done = submit(tmp_path, study, CELLS="12")
    assert done.returncode == 0, done.stderr
    assert (tmp_path / "calls").read_text().splitlines() == [
        f"--ntasks={ranks} --nodes={nodes} threads=1" for ranks, nodes in ((1, 1), (2, 1), (3, 2))]
    reports = [json.loads((tmp_path / f"the runs/{ranks}.json").read_text()) for ranks in (1, 2, 3)]
    costs = [r["seconds"] * r["ranks"] / r["iterations"] / r["size"] ** power for r in reports]
    rows = table(tmp_path)
    assert len(rows) == 3
    for row, report, side, cost in zip(rows, reports, sides, costs):
        assert report["converged"] and report["reflector"] == reflector
        assert (int(row["ranks"]), int(row["unknowns"])) == (report["ranks"], side ** 2)
        assert float(row["efficiency"]) == pytest.approx(costs[0] / cost, abs=0.006)
        assert float(row["Gflop"]) > 0 and (float(row["messages"]) > 0) == (report["ranks"] > 1)


@pytest.mark.parametrize("option, outcome", [("-ssr_max_it 1", "DIVERGED_MAX_IT"), ("-ssr_k -1", "see 1.out")])
def test_failed_runs_stay_in_the_table(option, outcome, tmp_path):
    done = submit(tmp_path, f"weak dense {option}", CELLS="6", RANKS="1 1")
    assert done.returncode == 1 and done.stderr.count("1.out") == 2
    [row] = table(tmp_path)
    assert row["outcome"].endswith(outcome) and not row["efficiency"]


@pytest.mark.parametrize("study, variables, cause", [
    ("strong", {}, "usage"), ("weak dense", {"SLURM_NTASKS": ""}, "sbatch"), ("weak dense", {"RANKS": "1 4"}, "has 3"),
    ("weak dense", {"CELLS": "1e3"}, "'1e3'"), ("weak dense", {"SSR_ROOT": "nowhere"}, "is missing")])
def test_refusals(study, variables, cause, tmp_path):
    done = submit(tmp_path, study, **variables)
    assert done.returncode == 1 and cause in done.stderr and not (tmp_path / "calls").exists()
