"""The programs, against closed forms, NumPy and published values."""
import itertools
import re

import numpy as np
import pytest
import scipy.io
import scipy.sparse
from pytest import approx
from scipy.spatial.distance import pdist

from harness import ENV, ROOT, refusal, run, solve

BOUNDARIES = ("neumann", "periodic", "dirichlet")
STORAGES = ("dense", "aij", "shell")


def summary(done):
    return dict(re.findall(r"^(\S+) {2,}(.*)$", done.stdout, re.M))


def state(folder, program, *args, ranks=1):
    """The start of a run, which is allowed no step, and its report."""
    report = solve(folder, program, *args, "-ssr_max_it 0 -o", folder / "start.txt", ranks=ranks, status=2)
    return np.loadtxt(folder / "start.txt"), report


# Under the sanitizers 64 ranks take a minute, and the small grids below also leave ranks without rows.
@pytest.mark.parametrize("ranks", [1, 2, 3, 7] + ([] if "SSR_SANITIZE" in ENV else [64]))
def test_the_main_command(ranks, tmp_path):
    report = solve(tmp_path, "ssr_allen_cahn", "-ssr_k 1 -ssr_ns_depth 6 -o",
                   tmp_path / "u.txt", ranks=ranks)
    assert (report["converged"], report["index"], report["zero_modes"]) == (True, 1, 0)
    assert (report["size"], report["ranks"], report["reflector"]) == (41, ranks, "ns")
    assert "dense" in report["hessian_type"] and report["iterations"] <= 20
    assert (report["lambda_k"], report["lambda_k1"], report["energy"]) == approx((-1, 0.578364227, 0.25), abs=1e-8)
    assert np.loadtxt(tmp_path / "u.txt") == approx(np.zeros(41), abs=2e-8)


def test_a_fine_mesh_needs_no_more_iterations(tmp_path):
    report = solve(tmp_path, "ssr_allen_cahn", "-n 1024")
    assert report["index"] == 1 and report["iterations"] <= 20 and report["energy"] == approx(0.25)


@pytest.mark.parametrize("k, energy, height, gap", [(1, 0.141281745, 0.963335787, (-0.00773883, 1.39203348)),
                                                    (2, 0.247909237, 0.385056976, (-0.56241583, 0.22245592))])
def test_saddles_with_interfaces(k, energy, height, gap, tmp_path):
    report = solve(tmp_path, "ssr_allen_cahn", f"-epsilon 0.15 -n 200 -ssr_k {k} -o", tmp_path / "u.txt", ranks=k)
    assert report["index"] == k and report["energy"] == approx(energy, abs=1e-9)
    assert (report["lambda_k"], report["lambda_k1"]) == approx(gap, abs=1e-6)
    assert np.abs(np.loadtxt(tmp_path / "u.txt")).max() == approx(height, abs=1e-6)


def spectrum_at_zero(dim, n, epsilon, bc):
    j = np.arange(n)
    angles = np.pi / n * {"neumann": j / 2, "periodic": j, "dirichlet": (j + 1) / 2}[bc]
    line = (2 * epsilon * n * np.sin(angles)) ** 2
    return np.sort([sum(terms) - 1 for terms in itertools.product(line, repeat=dim)])


def check_zero_state(folder, dim, n, epsilon, bc, storage, ranks):
    values = spectrum_at_zero(dim, n, epsilon, bc)
    k = int(np.sum(values < 0))
    report = solve(folder, "ssr_allen_cahn", f"-dim {dim} -n {n} -epsilon {epsilon} -bc {bc} -mat_type {storage}",
                   f"-ssr_k {k} -amplitude 0.02", ranks=ranks)
    assert (report["index"], report["zero_modes"], report["size"]) == (k, 0, n ** dim)
    assert storage in report["hessian_type"] and report["energy"] == approx(0.25, abs=1e-12)
    assert report["lambda_k"] == approx(values[k - 1], abs=1e-6)
    assert report["lambda_k1"] == (approx(values[k], abs=1e-6) if k < len(values) else None)


@pytest.mark.parametrize("storage", STORAGES)
@pytest.mark.parametrize("bc", BOUNDARIES)
@pytest.mark.parametrize("dim, n", [(1, 30), (2, 9), (3, 5)])
def test_spectrum_at_zero(dim, n, bc, storage, tmp_path):
    ranks = 1 + (dim + BOUNDARIES.index(bc) + STORAGES.index(storage)) % 3
    check_zero_state(tmp_path, dim, n, 0.14, bc, storage, ranks)


@pytest.mark.parametrize("dim, n, bc, storage, ranks", [
    (1, 1, "periodic", "aij", 2), (1, 2, "periodic", "dense", 3), (2, 2, "periodic", "aij", 1),
    (1, 1, "dirichlet", "dense", 1), (2, 3, "neumann", "aij", 5)])
def test_grids_too_small_for_a_dmda(dim, n, bc, storage, ranks, tmp_path):
    check_zero_state(tmp_path, dim, n, 0.4, bc, storage, ranks)


@pytest.mark.parametrize("bc", BOUNDARIES)
def test_energy_and_gradient_of_a_rough_field(bc, tmp_path):
    n, epsilon = 5, 0.3
    u = np.random.default_rng(1).uniform(-1, 1, (n, n, n))
    np.savetxt(tmp_path / "u.txt", u.ravel())
    start, report = state(tmp_path, "ssr_allen_cahn", f"-dim 3 -n {n} -epsilon {epsilon} -bc {bc} -initial",
                          tmp_path / "u.txt", ranks=4)
    pull = np.zeros_like(u)
    for axis in range(3):
        v = np.moveaxis(u, axis, 0)
        before, after = {"neumann": (v[0], v[-1]), "periodic": (v[-1], v[0]), "dirichlet": (-v[0], -v[-1])}[bc]
        pull -= np.moveaxis(np.diff([before, *v, after], 2, axis=0), 0, axis) * (epsilon * n) ** 2
    assert np.array_equal(start, u.ravel())
    assert report["gradient_norm"] == approx(np.linalg.norm(pull + u ** 3 - u), rel=1e-12)
    assert report["energy"] == approx(np.mean(u * pull / 2 + (u ** 2 - 1) ** 2 / 4), rel=1e-12)


def test_the_default_start(tmp_path):
    x = (np.arange(41) + 0.5) / 41
    assert state(tmp_path, "ssr_allen_cahn", ranks=2)[0] == approx(0.3 + 0.2 * np.cos(np.pi * x))


def test_the_seeded_start_is_one_function_on_any_mesh_and_ranks(tmp_path):
    options = "-dim 2 -bc periodic -amplitude 0.3 -mat_type aij"
    coarse = state(tmp_path, "ssr_allen_cahn", options, "-seed 5 -n 10")[0]
    fine = state(tmp_path, "ssr_allen_cahn", options, "-seed 5 -n 30", ranks=4)[0]
    other = state(tmp_path, "ssr_allen_cahn", options, "-seed 6 -n 10")[0]
    assert fine.reshape(30, 30)[1::3, 1::3].ravel() == approx(coarse, abs=1e-14)
    assert np.sqrt(np.mean(coarse ** 2)) == approx(0.3) and np.abs(other - coarse).max() > 0.1


@pytest.mark.parametrize("name", ["u.txt", "u.bin"])
def test_a_solution_is_one_on_other_ranks(name, tmp_path):
    options = "-dim 2 -n 12 -epsilon 0.15 -bc dirichlet -ssr_k 0"
    first = solve(tmp_path, "ssr_allen_cahn", options, "-o", tmp_path / name, ranks=4)
    again = solve(tmp_path, "ssr_allen_cahn", options, "-initial", tmp_path / name, ranks=3)
    assert first["iterations"] > 0 and again["iterations"] == 0
    assert again["energy"] == approx(first["energy"], rel=1e-13) and first["energy"] < 0.249


def test_modes_and_vtk(tmp_path):
    n, epsilon = 20, 0.2
    done = run("ssr_allen_cahn", f"-n {n} -epsilon {epsilon} -ssr_k 2 -amplitude 0.1 -modes m -o u.vts -malloc_dump",
               ranks=2, cwd=tmp_path)
    assert np.loadtxt(tmp_path / "m_values.txt") == approx(spectrum_at_zero(1, n, epsilon, "neumann")[:2], abs=1e-7)
    for j in (0, 1):
        wave = np.cos(j * np.pi * (np.arange(n) + 0.5) / n)
        assert abs(np.loadtxt(tmp_path / f"m_{j + 1}.txt") @ wave) == approx(np.linalg.norm(wave))
    assert f'WholeExtent="0 {n - 1} 0 0 0 0"'.encode() in (tmp_path / "u.vts").read_bytes()
    assert "bytes" not in done.stdout + done.stderr


def test_the_summary_and_status_of_a_failure():
    done = run("ssr_allen_cahn", "-ssr_max_it 1 -epsilom 0.1", ranks=2, status=2)
    assert set(summary(done)) == {"outcome", "index", "energy", "|g|", "iterations", "method", "time"}
    assert re.match("not converged.*MAX_IT", summary(done)["outcome"]) and summary(done)["iterations"] == "1"
    assert done.stderr.count("-epsilom was not used") == 1


@pytest.mark.parametrize("program, options, cause", [
    ("allen_cahn", "-ssr_k 42", "42"), ("allen_cahn", "-ssr_ns_depth -1", "depth"),
    ("allen_cahn", "-ssr_reflector_type mirror", "mirror"), ("allen_cahn", "-dim 4", "-dim"),
    ("allen_cahn", "-n 0", "-n"), ("allen_cahn", "-n many", "many"), ("allen_cahn", "-epsilon 0", "-epsilon"),
    ("allen_cahn", "-bc open", "open"), ("allen_cahn", "-dim 3 -n 10000000", "too large"),
    ("allen_cahn", "-dim 2 -n 1000 -mat_type dense", "needs 7450.6 GiB"),
    ("allen_cahn", "-initial absent.txt", "absent.txt"), ("allen_cahn", "-o", "file name"),
    ("quartic", "-d 1000000", "needs 22351.7 GiB"), ("quartic", "-d 0", "-d"),
    ("muller_brown", "-x0 1", "two"), ("muller_brown", "-x0 1,2,3", "two"),
    ("lennard_jones", "-atoms 1", "2 atoms"), ("reflect", "", "-f")])
def test_bad_input_gets_one_line(program, options, cause, tmp_path):
    assert cause in refusal(f"ssr_{program}", options, cwd=tmp_path)


@pytest.mark.parametrize("options", ["-o absent/u.txt", "-modes absent/m", "-n 2 -o u.vts"])
def test_an_output_that_cannot_be_written_is_refused_before_the_solve(options, tmp_path):
    done = run("ssr_allen_cahn", options, "-ssr_monitor", ranks=3, cwd=tmp_path, status=1)
    assert done.stdout == "" and done.stderr.count("ssr_allen_cahn: ") == 1 and options.split()[-1] in done.stderr


@pytest.mark.parametrize("options, ranks, index, point, energy", [
    ("", 1, 1, (-0.8220016, 0.6243128), -40.6648435), ("-x0 0.15,0.35", 3, 1, (0.2124866, 0.2929883), -72.2489401),
    ("-x0 -0.5,1.3 -ssr_k 0", 2, 0, (-0.5582236, 1.4417258), -146.6995172)])
def test_muller_brown(options, ranks, index, point, energy, tmp_path):
    report = solve(tmp_path, "ssr_muller_brown", options, "-o", tmp_path / "x.txt", ranks=ranks)
    assert report["index"] == index and report["energy"] == approx(energy, abs=1e-6)
    assert np.loadtxt(tmp_path / "x.txt") == approx(point, abs=1e-6)


def test_the_quartic_is_the_same_on_any_ranks(tmp_path):
    options = "-d 20 -ssr_k 5 -seed 3"
    (one, first), (three, second) = (state(tmp_path, "ssr_quartic", options, ranks=ranks) for ranks in (1, 3))
    assert one == approx(three, abs=1e-14) and first["gradient_norm"] == approx(second["gradient_norm"], rel=1e-13)
    assert np.abs(state(tmp_path, "ssr_quartic", "-d 20 -ssr_k 5 -seed 4")[0] - one).max() > 0.1

    report = solve(tmp_path, "ssr_quartic", options, "-modes m -o x.txt", ranks=3, cwd=tmp_path)
    assert (report["index"], report["lambda_k"], report["lambda_k1"]) == approx((5, -1, 1), abs=1e-7)
    assert np.loadtxt(tmp_path / "x.txt") == approx(np.zeros(20), abs=1e-8)
    assert np.loadtxt(tmp_path / "m_values.txt") == approx(np.linspace(-4, -1, 5), abs=1e-7)
    assert np.abs(np.loadtxt(tmp_path / "m_1.txt")).max() < 0.9  # the axes are rotated


def write_atoms(path, positions):
    path.write_text(f"{len(positions)}\n\n" + "".join(f"Ne {x} {y} {z}\n" for x, y, z in positions))
    return path


def cluster_energy(path):
    distances = pdist(np.loadtxt(path, skiprows=2, usecols=(1, 2, 3)))
    return np.sum(4 * (distances ** -12 - distances ** -6))


@pytest.mark.parametrize("atoms, k, ranks, energies", [
    (2, 0, 3, [-1]), (4, 0, 1, [-6]), (4, 1, 1, [-5.07342]), (5, 0, 2, [-9.10385]), (5, 1, 2, [-8.48062, -8.19789]),
    (6, 1, 1, [-12.07903, -11.63031, -11.33403])])
def test_small_clusters(atoms, k, ranks, energies, tmp_path):
    report = solve(tmp_path, "ssr_lennard_jones", f"-atoms {atoms} -ssr_k {k} -o", tmp_path / "out.xyz", ranks=ranks)
    assert (report["index"], report["zero_modes"]) == (k, 0)
    assert min(abs(report["energy"] - energy) for energy in energies) < 1e-5
    assert cluster_energy(tmp_path / "out.xyz") == approx(report["energy"], abs=1e-10)


def test_a_cluster_from_a_file(tmp_path):
    rhombus = write_atoms(tmp_path / "in.xyz", [(0.55, 0, 0), (-0.55, 0, 0), (0, 1, 0.1), (0, -0.95, 0.1)])
    report = solve(tmp_path, "ssr_lennard_jones", "-xyz", rhombus, "-o", rhombus, ranks=3)
    assert report["index"] == 1 and cluster_energy(rhombus) == approx(-5.07342, abs=1e-5)
    assert rhombus.read_text().count("Ne ") == 4
    assert solve(tmp_path, "ssr_lennard_jones", "-xyz", rhombus)["iterations"] == 0


@pytest.mark.parametrize("atoms, bend, seed, ranks", [(3, 1e-6, 0, 1), (3, 0.03, 1, 2), (4, 1e-3, 2, 1)])
def test_atoms_nearly_in_line_have_five_rigid_motions(atoms, bend, seed, ranks, tmp_path):
    """A chain is pulled together by its ends, so that each of its 2 (atoms - 2) bends is unstable."""
    random, bends = np.random.default_rng(seed), 2 * (atoms - 2)
    line = random.normal(size=3)
    chain = 1.12 * np.outer(range(atoms), line / np.linalg.norm(line)) + bend * random.uniform(-1, 1, (atoms, 3)) + 5
    path = write_atoms(tmp_path / "in.xyz", chain)
    report = solve(tmp_path, "ssr_lennard_jones", f"-ssr_k {bends} -xyz", path, "-o", path, ranks=ranks)
    found = np.loadtxt(path, skiprows=2, usecols=(1, 2, 3))
    assert (report["index"], report["zero_modes"]) == (bends, 0)
    assert np.linalg.svd(found - found.mean(0))[1][1] < 1e-5
    write_atoms(path, found + 1e-6 * random.uniform(-1, 1, (atoms, 3)))
    options = f"-ssr_k {bends - 1} -ssr_atol 1e-3 -ssr_max_it 0 -xyz"
    report = solve(tmp_path, "ssr_lennard_jones", options, path, status=2)
    assert report["index"] in (bends, None)


def test_coincident_atoms_are_refused(tmp_path):
    path = write_atoms(tmp_path / "in.xyz", [(0, 0, 0), (1, 0, 0), (0, 0, 0)])
    assert "Atoms 1 and 3 coincide" in refusal("ssr_lennard_jones", "-xyz", path, ranks=2)


@pytest.mark.parametrize("form, k, ranks, given", [(np.array, 7, 1, True), (scipy.sparse.coo_matrix, 7, 3, True),
                                                   (np.array, 0, 2, False), (np.array, 30, 1, False)])
def test_reflect(form, k, ranks, given, tmp_path):
    random = np.random.default_rng(2)
    matrix = random.normal(size=(30, 30))
    matrix += matrix.T
    v = random.normal(size=30) if given else np.ones(30)
    scipy.io.mmwrite(str(tmp_path / "A.mtx"), form(matrix), precision=17)
    np.savetxt(tmp_path / "v.txt", v)
    done = run("ssr_reflect", f"-f A.mtx -ssr_k {k} -o y.txt", "-vector v.txt" * given, ranks=ranks, cwd=tmp_path)
    values, vectors = np.linalg.eigh(matrix)
    assert np.loadtxt(tmp_path / "y.txt") == approx(v - 2 * vectors[:, :k] @ (vectors[:, :k].T @ v), abs=1e-7)
    if 0 < k < 30:
        low, shift, high = (float(summary(done)[key]) for key in ("lambda_k", "shift", "lambda_k1"))
        assert (low, high) == approx(values[k - 1:k + 1], abs=float(summary(done)["error"]) * 1.01 + 1e-10)
        assert values[k - 1] < shift < values[k]


@pytest.mark.parametrize("entry, cause", [(1, "not symmetric: |A - A'| / |A| = 6.32e-01"), (np.nan, "A.mtx")])
def test_reflect_refuses_a_bad_matrix(entry, cause, tmp_path):
    scipy.io.mmwrite(str(tmp_path / "A.mtx"), np.array([[1.0, entry], [0, 2]]))
    assert cause in refusal("ssr_reflect", "-f A.mtx", ranks=2, cwd=tmp_path)


def test_the_first_tutorial(tmp_path):
    assert len((ROOT / "examples/tutorials/first.c").read_text().splitlines()) <= 40
    done = run("build/examples/tutorials/first", "-malloc_dump", ranks=2, cwd=tmp_path)
    assert done.stdout == "Found a point of index 2\n" and "bytes" not in done.stderr
