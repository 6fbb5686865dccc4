"""-snes_type ssr in programs that know nothing of SSR: PETSc's own tutorials, and petsc4py."""
import json
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import scipy.optimize
from pytest import approx

from harness import ENV, OUT, ROOT, run, solve

PLUGIN = ("-dll_append", OUT / "lib" / "libssr.so", "-snes_type ssr")
SAVE = "-snes_view_solution binary:u.bin"


def petsc_flags():
    """What compiles and links against the PETSc of this build, without libssr."""
    found = subprocess.run(["pkg-config", "--cflags", "--libs", OUT / "lib" / "pkgconfig" / "ssr.pc"],
                           check=True, capture_output=True, text=True)
    return [flag for flag in shlex.split(found.stdout) if not flag.startswith(("-lssr", "-lslepc"))]


def homes():
    """The folders that PETSc and SLEPc are in."""
    return [Path(flag[2:]).resolve().parent for flag in petsc_flags() if flag.startswith("-I")]


def tutorial(name, folder):
    places = ("src/snes/tutorials", "share/petsc/examples/src/snes/tutorials")
    sources = [home / place / f"{name}.c" for home in homes() for place in places]
    source = next((source for source in sources if source.exists()), None)
    if not source:
        pytest.skip("PETSc's tutorials are not installed")
    compiler = shlex.split((OUT / "build" / "link.command").read_text())[0]
    sanitizers = ["-fsanitize=address"] if "SSR_SANITIZE" in os.environ else []
    subprocess.run([compiler, "-w", *sanitizers, source, "-o", folder / name, *petsc_flags()], check=True)
    return folder / name


@pytest.fixture(scope="module")
def bratu(tmp_path_factory):
    return tutorial("ex5", tmp_path_factory.mktemp("ex5"))


def inner_points(folder, n, dim):
    u = np.frombuffer((folder / "u.bin").read_bytes()[-8 * n**dim:], ">f8").reshape([n] * dim)
    return u[(slice(1, -1),) * dim]


def solve_on_grid(folder, program, options, n, dim, ranks):
    return solve(folder, program, *PLUGIN, options, SAVE, ranks=ranks, cwd=folder), inner_points(folder, n, dim)


def minus_laplacian(u):
    m, dim = len(u), u.ndim
    line = (2 * np.eye(m) - np.eye(m, k=1) - np.eye(m, k=-1)) * (m + 1)**2
    return sum(np.kron(np.kron(np.eye(m**axis), line), np.eye(m**(dim - 1 - axis))) for axis in range(dim))


def bratu_index(u, strength, forcing=0):
    """Checks -Laplace u = strength exp(u) + forcing, and counts the negative eigenvalues of its linearization."""
    source = strength * np.exp(u.ravel())
    assert np.abs(minus_laplacian(u) @ u.ravel() - source - forcing).max() < 1e-5 * source.max()
    values = np.linalg.eigvalsh(minus_laplacian(u) - np.diag(source))
    assert np.abs(values).min() > 1
    return (values < 0).sum()


@pytest.mark.parametrize("ranks, options", [(1, ""), (2, ""), (2, "-snes_fd_color"), (1, "-fd"),
                                            (2, "-snes_mf_operator"), (1, "-da_refine 1 -snes_grid_sequence 2")])
def test_the_upper_branch_of_bratu(bratu, ranks, options, tmp_path):
    report, u = solve_on_grid(tmp_path, bratu, f"-mms 0 -par 6 -da_refine 3 -ssr_k 1 {options}", 25, 2, ranks)
    assert report["converged"] and (report["index"], report["zero_modes"]) == (1, 0)
    assert bratu_index(u, 6) == 1 and 2 < u.max() < 2.5


def test_the_lower_branch_is_what_newton_finds(bratu, tmp_path):
    report, u = solve_on_grid(tmp_path, bratu, "-mms 0 -da_refine 3 -ssr_k 0", 25, 2, 1)
    run(bratu, "-mms 0 -da_refine 3", SAVE, cwd=tmp_path)
    newton = inner_points(tmp_path, 25, 2)
    assert report["index"] == bratu_index(u, 6) == 0 and np.abs(u - newton).max() < 1e-6


@pytest.mark.parametrize("ranks", [1, 2])
def test_the_tutorial_with_its_default_forcing(bratu, ranks, tmp_path):
    report, u = solve_on_grid(tmp_path, bratu, "-da_refine 3", 25, 2, ranks)
    bump = np.arange(1, 24) / 24 * (1 - np.arange(1, 24) / 24)
    forcing = 2 * np.add.outer(bump, bump) - 6 * np.exp(np.outer(bump, bump))
    assert report["index"] == bratu_index(u, 6, forcing.ravel()) == 1


def test_monitors_and_views_without_a_leak(bratu):
    done = run(bratu, *PLUGIN, "-da_refine 2 -snes_monitor -snes_converged_reason -snes_view -malloc_dump")
    iterations = int(re.search(r"converged due to CONVERGED_FNORM_RELATIVE iterations (\d+)", done.stdout).group(1))
    assert done.stdout.count("SNES Function norm") == iterations + 1 and "index=1, zero modes=0" in done.stdout
    assert not re.search(r"^\[ *\d+\] ?\d+ bytes", done.stdout + done.stderr, re.M)


def test_dirichlet_rows_in_three_dimensions(tmp_path):
    program = tutorial("ex14", tmp_path)
    for option in "", "-snes_ssr_dirichlet_rows":
        report, u = solve_on_grid(tmp_path, program, f"-da_refine 2 {option}", 13, 3, 2)
        assert report["converged"] and report["index"] == bratu_index(u, 6) == 1


@pytest.mark.skipif("SSR_SANITIZE" in os.environ, reason="Python is not built with the sanitizers")
@pytest.mark.parametrize("ranks, k", [(2, 1), (1, 0)])
def test_petsc4py(ranks, k, tmp_path):
    asked = subprocess.run([sys.executable, "-c", "import petsc4py; print(petsc4py.get_config()['PETSC_DIR'])"],
                           env=ENV, capture_output=True, text=True)
    if asked.returncode or Path(asked.stdout.strip()).resolve() not in homes():
        pytest.skip("there is no petsc4py for the PETSc of this build")
    done = run(sys.executable, ROOT / "examples/tutorials/bratu.py", *PLUGIN[:2], f"-ssr_k {k} -ssr_report r.json",
               ranks=ranks, cwd=tmp_path)
    # The solutions are u(1/2) = 2 log cosh t, with cosh t = 2 t at this strength.
    root = scipy.optimize.brentq(lambda t: np.cosh(t) - 2 * t, *[(0, 1), (1, 3)][k])
    assert float(done.stdout.split()[3]) == pytest.approx(2 * np.log(np.cosh(root)), abs=1e-4)
    assert json.loads((tmp_path / "r.json").read_text())["index"] == k


@pytest.mark.parametrize("ranks, options", [(2, "-da_refine 5 -ssr_levels auto"),
                                            (1, "-da_refine 2 -snes_grid_sequence 3")])
def test_a_fine_mesh_is_solved_by_multigrid(bratu, ranks, options, tmp_path):
    report, u = solve_on_grid(tmp_path, bratu, f"-mms 0 -par 6 -ssr_k 1 {options}", 97, 2, ranks)
    assert (report["index"], report["index_source"], report["levels"][0]["searches"]) == (1, "multigrid", 0)
    padded = np.pad(u, 1)
    bend = 4 * u - padded[2:, 1:-1] - padded[:-2, 1:-1] - padded[1:-1, 2:] - padded[1:-1, :-2]
    assert 96**2 * bend == approx(6 * np.exp(u), rel=1e-5) and 2 < u.max() < 2.5


def test_a_landscape_and_a_path_by_options(bratu, tmp_path):
    """Bratu's problem has one minimum and one saddle."""
    problem = (*PLUGIN, "-mms 0 -par 6 -da_refine 1")
    run(bratu, *problem, "-ssr_k 1 -ssr_landscape out -ssr_landscape_above 0", SAVE, ranks=2, cwd=tmp_path)
    nodes = json.loads((tmp_path / "out/landscape.json").read_text())["nodes"]
    assert sorted(node["index"] for node in nodes) == [0, 1] and bratu_index(inner_points(tmp_path, 7, 2), 6) == 1
    run(bratu, *problem, "-ssr_k 0", SAVE, cwd=tmp_path)
    run(bratu, *problem, "-ssr_path way -snes_ssr_final u.bin", cwd=tmp_path)
    path = json.loads((tmp_path / "way/path.json").read_text())
    assert path["connected"] and path["barrier"] == 0
    refused = run(bratu, *problem, "-ssr_continuation out", status=None, cwd=tmp_path)
    assert refused.returncode and "SNESSSRBegin" in refused.stderr
