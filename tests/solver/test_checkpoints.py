"""Runs that are killed or told to stop, and checkpoints that are damaged."""
import json
import os
import random
import signal
import struct
import time
import zlib
from contextlib import contextmanager

import numpy as np
import pytest

from harness import ROOT, kill, members, refusal, solve, start

PROGRAM = "ssr_allen_cahn"
N, EPSILON = 12, 0.2
PROBLEM = f"-dim 2 -n {N} -epsilon {EPSILON} -mat_type aij"
SLOW = "-initial start.txt -ssr_max_step 1e-5 -ssr_max_it 1e6 -ssr_checkpoint state"
SAMPLE = ROOT / "tests/data/checkpoint-1.ckpt"


def load(path):
    """The iteration and x, read as the manual describes."""
    data = path.read_bytes()
    magic, version, size, _, iteration = struct.unpack_from("<8s4Q", data)
    header, history = (10, 0) if version == 1 else (15, struct.unpack_from("<Q", data, 8 * 14)[0])
    assert magic == b"SSRCHKPT" and len(data) == 8 * (header + size + (history + 7) // 8 + 1)
    assert data[-8:] == struct.pack("<Q", zlib.crc32(data[:-8]))
    return iteration, np.frombuffer(data, "<f8", size, 8 * header)


def gradient_norm(x):
    u = x.reshape(N, N)
    ghosted = np.pad(u, 1, "edge")
    laplacian = (ghosted[2:, 1:-1] + ghosted[:-2, 1:-1] + ghosted[1:-1, 2:] + ghosted[1:-1, :-2] - 4 * u) * N**2
    return np.linalg.norm(u**3 - u - EPSILON**2 * laplacian)


@pytest.fixture
def folder(tmp_path):
    wave = np.cos(np.pi * (np.arange(N) + 0.5) / N)
    np.savetxt(tmp_path / "start.txt", np.add.outer(0.1 * wave, 0.8 * wave).ravel() + 0.05)
    return tmp_path


@contextmanager
def running(folder, options, ranks):
    """A slow run, once it has saved its first iterate."""
    (folder / "state").unlink(missing_ok=True)
    job = start(folder, PROGRAM, PROBLEM, SLOW, options, ranks=ranks)
    try:
        wait_for(job, (folder / "state").exists)
        yield job
    finally:
        kill(job)


def wait_for(job, condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert job.poll() is None and time.monotonic() < deadline
        time.sleep(0.005)


def expect_restart(folder, ranks):
    """Goes on from the checkpoint, and returns the saddle."""
    iteration, x = load(folder / "state")
    report = solve(folder, PROGRAM, PROBLEM, "-ssr_restart state -ssr_max_it 1e6 -o u.txt", ranks=ranks, cwd=folder)
    assert [entry["iteration"] for entry in report["history"]] == list(range(report["iterations"] + 1))
    assert iteration < report["iterations"] < report["hessian_evaluations"] and report["index"] == 1
    assert report["history"][iteration]["gradient_norm"] == pytest.approx(gradient_norm(x), rel=1e-12)
    return np.loadtxt(folder / "u.txt")


@pytest.mark.parametrize("seed", range(4))
def test_five_kills_at_random_moments(seed, folder):
    """With a checkpoint at each iteration, many kills fall in the middle of writing one."""
    chance = random.Random(seed)
    solve(folder, PROGRAM, PROBLEM, "-initial start.txt -o saddle.txt", cwd=folder)
    saddle = np.loadtxt(folder / "saddle.txt")
    assert gradient_norm(saddle) < 1e-8 and saddle.max() > 0.5
    for _ in range(5):
        before, after = chance.sample([1, 2, 3], 2)
        with running(folder, "-ssr_checkpoint_interval 1", before) as job:
            time.sleep(chance.uniform(0, 0.15))
            assert job.poll() is None
        assert np.abs(expect_restart(folder, after) - saddle).max() < 1e-6


def test_the_signals_of_a_batch_system(folder):
    with running(folder, "-ssr_checkpoint_seconds inf", 2) as job:
        job.send_signal(signal.SIGUSR1)
        wait_for(job, lambda: load(folder / "state")[0] > 0)
        saved = load(folder / "state")[0]
        os.kill(max(set(members(job)) - {job.pid}), signal.SIGTERM)
        assert job.wait(timeout=120) == 2
    assert load(folder / "state")[0] > saved
    expect_restart(folder, 1)


def test_one_command_serves_every_run_of_a_job(folder):
    options = (PROGRAM, PROBLEM, "-initial start.txt -ssr_checkpoint state -ssr_restart state")
    first = solve(folder, *options, "-ssr_max_it 2", status=2, cwd=folder)
    second = solve(folder, *options, cwd=folder)
    assert second["history"][:2] == first["history"][:2] and second["history"][2]["iteration"] == 2
    for key in "seconds", "gradient_evaluations", "hessian_evaluations", "hessian_products":
        assert all(np.diff([entry[key] for entry in second["history"]]) >= 0)
    assert load(folder / "state")[0] == second["iterations"]


def test_a_checkpoint_of_version_1(tmp_path):
    report = solve(tmp_path, PROGRAM, "-n 8 -ssr_restart", SAMPLE, ranks=2)
    assert report["history"][0]["iteration"] == load(SAMPLE)[0] == 2 and report["energy"] == pytest.approx(0.25)


def test_a_checkpoint_of_version_2(tmp_path):
    report = solve(tmp_path, PROGRAM, "-n 8 -ssr_restart", SAMPLE.with_name("checkpoint-2.ckpt"), ranks=2)
    assert [entry["iteration"] for entry in report["history"][:4]] == [0, 1, 2, 3]
    assert report["energy"] == pytest.approx(0.25)


def test_a_signal_leaves_a_report_without_a_checkpoint(folder):
    job = start(folder, PROGRAM, PROBLEM, "-initial start.txt -ssr_max_step 1e-9 -ssr_max_it 1e9",
                "-ssr_report r.json -ssr_monitor :log")
    try:
        wait_for(job, lambda: (folder / "log").exists() and (folder / "log").stat().st_size)
        job.terminate()
        assert job.wait(timeout=120) == 2
    finally:
        kill(job)
    report = json.loads((folder / "r.json").read_text())
    assert report["reason"] == "DIVERGED_INTERRUPTED" and len(report["history"]) == report["iterations"] + 1


def test_a_refused_checkpoint_leaves_the_outputs_alone(tmp_path):
    for name in "state", "log", "r.json":
        (tmp_path / name).write_text("kept")
    refusal(PROGRAM, "-ssr_restart state -ssr_checkpoint state -ssr_monitor :log -ssr_report r.json", cwd=tmp_path)
    assert {path.read_text() for path in tmp_path.iterdir()} == {"kept"}


def resealed(data, position, word):
    body = data[:8 * position] + struct.pack("<Q", word) + data[8 * position + 8:-8]
    return body + struct.pack("<Q", zlib.crc32(body))


@pytest.mark.parametrize("change, options, cause", [
    (lambda data: b"", "", "is damaged: it is cut short"),
    (lambda data: data[:-8], "", "is damaged or cut short"),
    (lambda data: data + b"\n", "", "is damaged"),
    (lambda data: data[:100] + bytes([data[100] ^ 1]) + data[101:], "", "its checksum is wrong"),
    (lambda data: b"0.5\n" * 40, "", "is no checkpoint"),
    (lambda data: resealed(data, 1, 3), "", "has format version 3"),
    (lambda data: resealed(data, 2, 2**60), "", "its length does not fit its size"),
    (lambda data: data, "-n 9", "has 8 unknowns, but the problem has 9"),
    (lambda data: data, "-ssr_k 2", "is from a search with -ssr_k 1, not 2"),
    (None, "", "cannot be read: No such file"),
])
def test_a_bad_checkpoint_is_refused_by_name(change, options, cause, tmp_path):
    if change:
        (tmp_path / "bad.ckpt").write_bytes(change(SAMPLE.read_bytes()))
    line = refusal(PROGRAM, "-n 8 -ssr_restart bad.ckpt", options, ranks=2 if "checksum" in cause else 1, cwd=tmp_path)
    assert "The checkpoint bad.ckpt " in line and cause in line
