"""python -m ssr.compare, against separate runs of the same program."""
import subprocess
import sys

import pytest

from harness import OUT, command, private, solve

PROBLEM = "-dim 2 -n 8 -epsilon 0.12 -bc dirichlet -amplitude 0.5"


def compare(folder, *words, status=0):
    done = subprocess.run([sys.executable, "-m", "ssr.compare", *words], cwd=folder, capture_output=True, text=True,
                          env={**private(folder), "PYTHONPATH": str(OUT / "lib/python")}, timeout=300)
    assert done.returncode == status, done.stderr
    rows = [[cell.strip() for cell in line.split("|")[1:-1]] for line in done.stdout.splitlines() if line[:1] == "|"]
    return {row[0].split(" (")[0]: dict(zip(rows[0], row)) for row in rows[2:]}, done.stderr


def test_the_table_has_each_run(tmp_path):
    rows, _ = compare(tmp_path, "--only", "ns", "--depths", "3", "--add", "short=-ssr_max_it 1", "--add", "nosuch",
                      "-o", "a b.svg", *command("ssr_allen_cahn", PROBLEM, "-ssr_ns_depth 6 -ssr_checkpoint state"))
    assert list(rows) == ["default", "ns, depth 3", "ns, depth auto", "short", "nosuch"]
    for name, options in ("default", ""), ("ns, depth 3", "-ssr_ns_depth 3"):
        report = solve(tmp_path, "ssr_allen_cahn", PROBLEM, options)
        assert int(rows[name]["Hessians"]) == report["hessian_evaluations"] and rows[name]["outcome"] == "index 1"
        assert int(rows[name]["gradients"]) == report["gradient_evaluations"]
        assert float(rows[name]["energy"]) == pytest.approx(report["energy"])
    assert rows["short"]["outcome"] == "DIVERGED_MAX_IT" and "nosuch" in rows["nosuch"]["outcome"]
    assert "ns, depth 3" in (tmp_path / "a b.svg").read_text() and not (tmp_path / "state").exists()


@pytest.mark.parametrize("words, cause", [(["./absent"], "absent"), (["true"], "no report"),
                                          (["--limit", "0.1", "sleep", "60"], "stopped after 0.1 s")])
def test_a_command_that_does_not_solve(tmp_path, words, cause):
    _, complaint = compare(tmp_path, *words, status=1)
    assert cause in complaint and len(complaint.splitlines()) == 1
