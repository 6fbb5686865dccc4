"""What all programs share: files by name, -help and --version, large integers, closed pipes and the progress lines."""
import gzip
import json
import os
import pty
import re
import signal
import subprocess
from contextlib import suppress

import numpy as np
import pytest
import scipy.io
from pytest import approx

from harness import ROOT, command, private, refusal, run, solve

PROGRAMS = sorted(path.stem for path in (ROOT / "examples").glob("ssr_*.c"))


# Four ranks cannot share a DMDA of two cells a side.
@pytest.mark.parametrize("dim, n, ranks", [(2, 5, 1), (3, 4, 4), (2, 2, 3)])
def test_a_field_goes_in_and_out_with_the_grids_shape(dim, n, ranks, tmp_path):
    u = np.random.default_rng(0).uniform(-1, 1, dim * [n]).astype(">f4", order="F")
    np.save(tmp_path / "in.npy", u)
    run("ssr_allen_cahn", f"-dim {dim} -n {n} -ssr_max_it 0 -initial in.npy -o out.npy", ranks=ranks, cwd=tmp_path,
        status=2)
    assert np.array_equal(np.load(tmp_path / "out.npy"), u)


@pytest.mark.parametrize("name, load", [("u.csv", np.loadtxt), ("u.txt.gz", lambda path: np.loadtxt(gzip.open(path))),
                                        ("u.MTX", scipy.io.mmread), ("u.npy.gz", lambda gz: np.load(gzip.open(gz)))])
def test_a_name_gets_the_format_that_it_promises(name, load, tmp_path):
    x = (np.arange(4) + 0.5) / 4
    field = np.add.outer(10 * x, x)
    np.savetxt(tmp_path / "in.csv", field, delimiter=",")
    run("ssr_allen_cahn", "-dim 2 -n 4 -ssr_max_it 0 -initial in.csv -o", name, cwd=tmp_path, status=2)
    assert np.array_equal(load(str(tmp_path / name)).ravel(), field.ravel())


@pytest.mark.parametrize("program, name", [("allen_cahn", "u.npz"), ("allen_cahn", "u.Mat"), ("muller_brown", "u.xyz"),
                                           ("quartic", "u.txt.xz"), ("lennard_jones", "u.npy"),
                                           ("lennard_jones", "u.pdb.gz")])
def test_or_a_refusal_before_the_solve(program, name, tmp_path):
    done = run(f"ssr_{program}", "-ssr_monitor -o", name, cwd=tmp_path, status=1)
    assert f"{name}: the name promises another format" in done.stderr
    assert not done.stdout and not list(tmp_path.iterdir())


def test_the_report_keeps_the_promise_of_its_name_and_each_key_is_in_the_manual(tmp_path):
    assert "promises another format" in refusal("ssr_muller_brown", "-ssr_report report.h5", cwd=tmp_path)
    run("ssr_muller_brown", "-ssr_report report.json.gz", cwd=tmp_path)
    report = json.loads(gzip.decompress((tmp_path / "report.json.gz").read_bytes()))
    assert {*report, *report["history"][0]} <= set(re.findall(r"`(\w+)`", (ROOT / "docs/formats.md").read_text()))


def test_a_frame_of_a_trajectory(tmp_path):
    frames = [f"2\n{keys}\nAr 0 0 0\nAr 0 0 {r}\n" for r, keys in [(1.1, 'pbc="T T T"'), (1.2, ""), (1.3, "")]]
    (tmp_path / "in.xyz.gz").write_bytes(gzip.compress("".join(frames).encode()))
    options = "ssr_lennard_jones", "-ssr_k 0 -ssr_max_it 0 -xyz", tmp_path / "in.xyz.gz"
    assert "-frame" in refusal(*options)
    assert "is periodic" in refusal(*options, "-frame 0", ranks=2)
    assert solve(tmp_path, *options, "-frame -2", status=2)["energy"] == approx(4 * (1.2**-12 - 1.2**-6))


@pytest.mark.parametrize("program, options", [
    ("allen_cahn", "-n 4294967337"), ("lennard_jones", "-seed -4294967337"), ("quartic", "-d 18446744073709551624"),
    ("quartic", "-d 8 -ssr_k 4294967297"),
    ("allen_cahn", "-n 200 -mat_type shell -ssr_eps_max_it 99999999999999999999")])
def test_an_integer_does_not_wrap_around(program, options):
    """With 64-bit indices the smaller ones are taken for what they are."""
    option, number = options.split()[-2:]
    done = run(f"ssr_{program}", options, status=None)
    wide = abs(int(number)) < 2**63 and "of 64 bits" in refusal("ssr_quartic", "-d", 10**20)
    assert wide or done.returncode == 1 and re.search(f"{option} takes .* fits an integer", done.stderr)


def test_a_large_whole_number_is_still_a_real_number_and_a_name(tmp_path):
    large = "99999999999999999999"
    run("ssr_muller_brown", f"-x0 0,{large} -ssr_max_it 0 -o {large} -ssr_report {large}1", cwd=tmp_path, status=2)
    assert np.loadtxt(tmp_path / large).tolist() == [0, 1e20] and (tmp_path / f"{large}1").exists()


@pytest.mark.parametrize("program", PROGRAMS)
def test_help_starts_with_the_programs_own_options(program):
    text = run(program, "--help").stdout
    own, common = re.search(r"Options of this program:\n(.*?)The solver's.*?\n(.*?)\n\n", text, re.S).groups()
    source = (ROOT / f"examples/{program}.c").read_text()
    read = set(re.findall(r'(?:PetscOptions(?!Has|Get|Set)\w+|ProgramOptionsFile)\((?:comm, )?"(-\w+)"', source))
    assert read | {"-o"} <= set(re.findall(r"^  (-\w+)", own, re.M)) and "-ssr_" not in own
    assert text.startswith(re.search(r'help\[\] =\s+"([^"\\]+)', source)[1])
    assert re.match("  -ssr_k[ :]", common) and len(re.findall("  -ssr_k[ :]", text)) == 1
    assert "-log_view" in text
    assert text[:text.index(common) + len(common)].count("\n") < 40 and "\noutcome " not in text


@pytest.mark.parametrize("options, ranks", [("-n 8 --version", 2), ("-version", 1)])
def test_version(options, ranks):
    version = ".".join(re.findall(r"define SSR_VERSION_\w+ +(\d+)", (ROOT / "include/ssrsys.h").read_text()))
    printed = run("ssr_allen_cahn", options, ranks=ranks).stdout
    assert re.fullmatch(rf"ssr_allen_cahn \(SSR\) {version}, with PETSc 3\.\S+ and SLEPc 3\.\S+\n", printed)


@pytest.mark.parametrize("options, status", [("", -signal.SIGPIPE), ("-help", -signal.SIGPIPE),
                                             ("-ssr_monitor -o u.txt", 0)])
def test_a_closed_pipe_is_no_crash_and_loses_no_file(options, status, tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run(command("ssr_allen_cahn", options), env=private(tmp_path), cwd=tmp_path, stdout=writer,
                          stderr=subprocess.PIPE, timeout=600)
    os.close(writer)
    assert (done.returncode, done.stderr) == (status, b"")
    assert status or np.loadtxt(tmp_path / "u.txt") == approx(np.zeros(41), abs=1e-7)


def on_a_terminal(folder, options, ranks):
    screen, terminal = pty.openpty()
    subprocess.run(command("ssr_allen_cahn", options, ranks=ranks), env=private(folder), stdin=subprocess.DEVNULL,
                   stdout=subprocess.DEVNULL, stderr=terminal, timeout=600, check=True)
    os.close(terminal)
    shown = ""
    with suppress(OSError):
        while text := os.read(screen, 4096):
            shown += text.decode()
    os.close(screen)
    return shown


@pytest.mark.parametrize("ranks", [1, 2])
def test_progress_shows_on_a_terminal_only(ranks, tmp_path):
    if ranks > 1 and "Open" not in subprocess.getoutput(" ".join(command("", ranks=2)[:1] + ["--version"])):
        pytest.skip("only Open MPI's launcher is the parent of its ranks")
    assert on_a_terminal(tmp_path, "-progress 1e-9", ranks).count(" s  iteration 0, |g| ") == 1
    assert run("ssr_allen_cahn", "-progress 1e-9", ranks=ranks).stderr == ""


def test_the_summary_explains_a_failure(tmp_path):
    done = run("ssr_muller_brown", "-ssr_max_it 1 -ssr_report report.json", cwd=tmp_path, status=2)
    message = json.loads((tmp_path / "report.json").read_text())["message"]
    assert len(message.split()) > 5 and message in done.stdout.splitlines()


@pytest.mark.parametrize("direction, saddle", [((-1, 0.3), (-0.8220016, 0.6243128)),
                                               ((1, -1), (0.2124866, 0.2929883))])
def test_the_direction_chooses_the_pass(direction, saddle, tmp_path):
    """The middle minimum of the Mueller-Brown surface lies between its two saddles."""
    np.save(tmp_path / "way.npy", direction)
    run("ssr_muller_brown", "-x0 -0.0500108,0.4666941 -direction way.npy -o x.txt", cwd=tmp_path)
    assert np.loadtxt(tmp_path / "x.txt") == approx(saddle, abs=1e-6)


@pytest.mark.parametrize("words, warning", [("start.txt", '"start.txt" belongs to no option'),
                                            ("-x0 -0.7, 0.7", '"0.7" belongs to no option'),
                                            ("\N{EN DASH}ssr_k 0", "typographic dash"),
                                            ("-x0 -0.7,0.7 -ssr_k 1", None)])
def test_a_stray_word_gets_one_warning(words, warning):
    lines = [line for line in run("ssr_muller_brown", words, status=None).stderr.splitlines() if "Warning" in line]
    assert len(lines) == bool(warning) and all(warning in line for line in lines)


@pytest.mark.parametrize("options", ["-o out.txt -ssr_checkpoint ./out.txt", "-o m_1.txt -modes m",
                                     "-initial in.txt -ssr_checkpoint link.txt", "-direction in.txt -o in.txt",
                                     "-options_file run.txt -o run.txt", "-initial m_values.txt -modes m"])
def test_no_output_overwrites_another_file_of_the_run(options, tmp_path):
    files = {"in.txt": "-0.7 0.7", "m_values.txt": "-0.7 0.7", "run.txt": "-ssr_k 1"}
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    (tmp_path / "link.txt").symlink_to("in.txt")
    line = refusal("ssr_muller_brown", options, cwd=tmp_path)
    assert all(option in line for option in options.split()[::2])
    assert {path.name: path.read_text() for path in tmp_path.iterdir() if not path.is_symlink()} == files


def test_a_state_may_replace_its_start_and_the_summary_names_the_method(tmp_path):
    (tmp_path / "x.txt").write_text("-0.7 0.7")
    done = run("ssr_muller_brown", "-initial x.txt -o x.txt -ssr_ns_depth 6", cwd=tmp_path)
    assert np.loadtxt(tmp_path / "x.txt") == approx([-0.8220016, 0.6243128], abs=1e-6)
    assert "method      the step implicit, the reflector ns" in done.stdout


@pytest.mark.parametrize("level, ranks", [(0, 2), (0.5, 1)])
def test_inspect_gives_the_index_and_modes_of_a_uniform_state(level, ranks, tmp_path):
    np.save(tmp_path / "u.npy", np.full((10, 10), float(level)))
    done = run("ssr_allen_cahn", "-dim 2 -n 10 -epsilon 0.1 -initial u.npy -inspect -modes m -modes_format vts",
               ranks=ranks, cwd=tmp_path, status=2 if level else 0)
    line = (2 * np.sin(np.arange(10) * np.pi / 20))**2
    values = np.sort(np.add.outer(line, line).ravel()) + 3 * level**2 - 1
    index = (values < 0).sum()
    assert f"index       {index}\n" in done.stdout and "distance" in done.stdout
    assert np.loadtxt(tmp_path / "m_values.txt") == approx(values[:index], abs=1e-8)
    assert len(list(tmp_path.glob("m_*.vts"))) == index and b"StructuredGrid" in (tmp_path / "m_1.vts").read_bytes()
