"""The options of the solver, what it prints, and its report."""
import json
import os
import re
from pathlib import Path

import pytest

from harness import ENV, ROOT, refusal, run, solve

PROGRAM = "ssr_allen_cahn"
SETTINGS = {
    "ssr_k": 2, "ssr_atol": 1e-6, "ssr_rtol": 1e-9, "ssr_stol": 0, "ssr_dtol": 1e5, "ssr_max_it": 3,
    "ssr_zero_tol": 1e-4, "ssr_max_escapes": 4,
    "ssr_step_type": "momentum", "ssr_eta": 1e-4, "ssr_max_step": 0.5, "ssr_momentum": 0.25,
    "ssr_momentum_type": "nesterov", "ssr_reflector_type": "ns", "ssr_reflector_tol": 1e-5,
    "ssr_shift_type": "fixed", "ssr_shift": 3, "ssr_shift_damping": 0.125, "ssr_scale_type": "inf",
    "ssr_ns_depth": 5, "ssr_ns_variant": "scaled", "ssr_ns_product": "transpose",
    "ssr_tracked_sweeps": 7, "ssr_tracked_tau": 0.01, "ssr_max_seconds": 500, "ssr_ns_precision": "double",
    "ssr_hessian_model": "secant", "ssr_gradient_noise": 1e-9, "ssr_difference_step": 1e-3,
}


@pytest.mark.parametrize("options, cause", [
    ("-ssr_k", "-ssr_k needs a value"),
    ("-ssr_k 1.5", '-ssr_k takes a whole number that is not negative, not "1.5"'),
    ("-ssr_k 1e30", "-ssr_k takes a number that fits"),
    ("-ssr_ns_depth -1", "-ssr_ns_depth takes a whole number that is not negative, or auto"),
    ("-ssr_atol nan", '-ssr_atol takes a number, not "nan"'),
    ("-ssr_rtol -2", "-ssr_rtol cannot be negative"),
    ("-ssr_eta -1", "-ssr_eta takes a number that is not negative"),
    ("-ssr_reflector_type mirror", '"mirror": choose'),
    ("-ssr_step_type newton", '(-ssr_step_type) "newton"'),
    ("-ssr_scale_type two", '-ssr_scale_type takes spectral, inf or one, not "two"'),
    ("-ssr_shift_type fixed", "needs a shift"),
    ("-ssr_shift 0 -ssr_shift_type reuse", "cannot go with"),
    ("-ssr_report", "-ssr_report needs a value"),
    ("-ssr_monitor draw", "ASCII viewer"),
    ("-ssr_report a -ssr_checkpoint a", "would overwrite the file of -ssr_checkpoint"),
])
def test_a_bad_value_gets_one_line(options, cause, tmp_path):
    assert cause in refusal(PROGRAM, options, cwd=tmp_path)


@pytest.mark.parametrize("option", ["-ssr_report ", "-ssr_checkpoint ", "-ssr_view :"])
def test_an_output_is_refused_before_the_solve(option, tmp_path):
    done = run(PROGRAM, f"-ssr_monitor {option}absent/file", ranks=2, status=1, cwd=tmp_path)
    assert done.stderr.count("absent/file") == 1 and "gradient norm" not in done.stdout


def test_each_option_is_in_the_help_and_reaches_the_report(tmp_path):
    listed = set(re.findall(r"^  -(ssr_\w+)", run(PROGRAM, "-help").stdout, re.M))
    report = solve(tmp_path, PROGRAM, *(f"-{key} {value}" for key, value in SETTINGS.items()), status=2)
    assert SETTINGS.items() <= report["options"].items() and set(report["options"]) < listed
    assert report["reason"] == "DIVERGED_MAX_IT"


@pytest.mark.parametrize("options, name", [("-ssr_ns_depth 6 -ssr_eta 1e-3", "ssr_eta"),
                                           ("-ssr_momentum 0.5", "ssr_momentum"),
                                           ("-ssr_hessian_model secant", "ssr_hessian_model")])
def test_an_option_without_effect_is_named(options, name):
    assert f"SSR warning: -{name} has no effect" in run(PROGRAM, options).stderr


def test_a_budget_of_seconds_ends_with_a_reason_and_a_report(tmp_path):
    report = solve(tmp_path, PROGRAM, "-ssr_max_step 1e-9 -ssr_max_it 1e9 -ssr_max_seconds 0.05", ranks=2, status=2)
    assert report["reason"] == "DIVERGED_MAX_SECONDS" and len(report["history"]) == report["iterations"] + 1


def test_the_monitor_and_the_history_tell_the_same(tmp_path):
    report = solve(tmp_path, PROGRAM, "-ssr_ns_depth 6 -ssr_shift_type reuse -ssr_step_type fixed -ssr_max_it 5",
                   "-ssr_monitor :monitor.txt -ssr_converged_reason :reason.txt -ssr_view :view.txt",
                   ranks=2, status=2, cwd=tmp_path)
    lines = (tmp_path / "monitor.txt").read_text().splitlines()
    assert [entry["iteration"] for entry in report["history"]] == list(range(6))
    assert [int(line.split()[0]) for line in lines] == list(range(6))
    for line, entry in zip(lines[:-1], report["history"]):
        for key in ("gradient_norm", "energy", "shift", "margin", "gamma", "bound", "depth"):
            shown = re.search(key.replace("_", " ") + r" (\S+)", line).group(1)
            assert float(shown) == pytest.approx(entry[key], rel=1e-2)
        assert line.endswith("reuse" if entry["reused"] else "refresh")
    assert not report["history"][0]["reused"] and report["history"][1]["reused"]
    assert "did not converge due to DIVERGED_MAX_IT iterations 5, index 1" in (tmp_path / "reason.txt").read_text()
    assert "in use: ns, because" in (tmp_path / "view.txt").read_text()


def test_the_log_has_the_events():
    log = run(PROGRAM, "-log_view").stdout
    assert all(re.search(rf"^{event} +[1-9]", log, re.M) for event in ("SSRSolve", "SSRGradientEval", "SSRHessianEval"))


def test_the_test_of_derivatives_finds_the_cell_volume():
    printed = run(PROGRAM, "-n 40 -ssr_test_derivatives").stdout
    assert "Hessian: agrees" in printed
    assert "gradient: agrees with differences of the energy, which are 0.025 times" in printed


def test_a_report_still_holds_all_that_version_1_did(tmp_path):
    def covers(new, old):
        if isinstance(old, dict):
            return all(key in new and covers(new[key], old[key]) for key in old)
        if isinstance(old, list):
            return covers(new[0], old[0])
        return isinstance(new, str) == isinstance(old, str) and (new is None) == (old is None)

    stored = json.loads((ROOT / "tests/data/report-1.json").read_text())
    report = solve(tmp_path, PROGRAM, "-ssr_k 1 -ssr_ns_depth 6")
    assert covers(report, stored) and report["format_version"] == stored["format_version"] == 1
    for key in "converged reason k index zero_modes size ranks reflector step hessian_type".split():
        assert report[key] == stored[key]
    assert report["lambda_k1"] == pytest.approx(0.578364227) and 0 < report["callback_seconds"] < report["seconds"]


def test_a_report_is_valid_whatever_happened(tmp_path):
    (tmp_path / "huge.txt").write_text("1e200\n" * 41)
    words = Path('a "quoted" \\ name')
    report = solve(tmp_path, PROGRAM, "-initial huge.txt -remark", words, status=2, cwd=tmp_path)
    assert report["reason"] == "DIVERGED_NAN" and not report["converged"] and str(words) in report["options_database"]
    assert report["index"] is report["index_source"] is report["energy"] is report["gradient_norm"] is None


@pytest.mark.skipif(not hasattr(os, "sched_getaffinity") or len(os.sched_getaffinity(0)) < 2, reason="one core")
def test_blas_threads_that_outnumber_the_cores_get_one_warning(monkeypatch):
    assert "warning" not in run(PROGRAM, ranks=3).stderr
    for name in "OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS":  # a build with OpenMP reads only the second
        monkeypatch.setitem(ENV, name, str(len(os.sched_getaffinity(0))))
    monkeypatch.setitem(ENV, "OPENBLAS_VERBOSE", "2")
    alone = run(PROGRAM).stderr
    if "Core:" not in alone or len(os.sched_getaffinity(0)) > 64:
        pytest.skip("needs OpenBLAS, with a thread for each core")
    assert "warning" not in alone and run(PROGRAM, ranks=2).stderr.count("SSR warning: 2 ranks with") == 1
