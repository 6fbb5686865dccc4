"""The tutorial's steel strip under real FEniCSx, against the theory of beams and LAPACK."""
import importlib.util
import json
import os
import re
import sys

import numpy as np
import pytest
import scipy.optimize
from pytest import approx

from harness import ENV, OUT, ROOT, run

pytestmark = pytest.mark.skipif("SSR_SANITIZE" in ENV or not importlib.util.find_spec("dolfinx"),
                                reason="needs dolfinx, and a library without sanitizers")

# Runs the tutorial, and looks at what it leaves in u. Then solves as dolfinx.fem.petsc.NonlinearProblem does: with a
# vector apart from u's, and from a start that does not satisfy the boundary conditions.
DRIVER = """
import json, runpy, sys
globals().update(runpy.run_path(sys.argv.pop(1), run_name="__main__"))
import scipy.linalg, scipy.sparse

kept = u.x.array.copy()
u.x.scatter_forward()
found = {"low": low, "high": high, "buckled": buckled.tolist(), "saddle": saddle.tolist(),
         "ghosts": comm.allreduce(len(kept) - vector.getLocalSize()),
         "stale": comm.allreduce(int((kept != u.x.array).sum()))}
matrix = create_matrix(jacobian)
hessian(None, None, matrix, None)
rows = scipy.sparse.csr_matrix(matrix.getValuesCSR()[::-1], shape=(vector.getLocalSize(), vector.getSize()))
if parts := comm.gather(rows):
    found["lowest"] = scipy.linalg.eigvalsh(scipy.sparse.vstack(parts).toarray(), subset_by_index=[0, 1]).tolist()

x, snes = vector.duplicate(), PETSc.SNES().create(comm)
x.set(0)
snes.setOptionsPrefix("apart_")
PETSc.Options()["apart_ssr_k"] = 0
snes.setFunction(gradient, x.duplicate())
snes.setJacobian(hessian, matrix)
snes.setType("ssr")
snes.setFromOptions()
del PETSc.Options()["apart_ssr_k"]
snes.solve(None, x)
found["apart"] = [snes.getConvergedReason(), comm.allreduce(fem.assemble_scalar(energy))]
if comm.rank == 0:
    with open("found.json", "w") as file:
        json.dump(found, file)
"""
LENGTH, THICKNESS, WIDTH, MODULUS = 0.2, 1e-3, 0.02, 210e9 / (1 - 0.3**2)
SHORTENING = (np.pi * THICKNESS / LENGTH) ** 2


def beam_energy(wavenumber):
    """A buckled beam keeps the strain at which its mode sets in, and bends to take up the rest."""
    critical = (wavenumber * THICKNESS / LENGTH) ** 2 / 12
    return MODULUS * WIDTH * THICKNESS * LENGTH * critical * (SHORTENING - critical / 2)


@pytest.fixture(autouse=True)
def compiled_forms(tmp_path_factory, monkeypatch):
    monkeypatch.setitem(ENV, "XDG_CACHE_HOME", ENV.get("XDG_CACHE_HOME", str(tmp_path_factory.getbasetemp())))


def test_the_steel_strip(tmp_path):
    """One test for both numbers of ranks, so that the forms are compiled once."""
    (tmp_path / "driver.py").write_text(DRIVER)
    second = 2 * scipy.optimize.brentq(lambda x: np.tan(x) - x, 4, 4.6)
    energies = []
    for ranks in 1, 2:
        run(sys.executable, "driver.py", ROOT / "examples/tutorials/strip.py", "-dll_append", OUT / "lib/libssr.so",
            "-picture strip.png" * (ranks == 2), ranks=ranks, cwd=tmp_path)
        found = json.loads((tmp_path / "found.json").read_text())
        buckled, saddle = np.array(found["buckled"])[:, 1], np.array(found["saddle"])[:, 1]
        assert [found["low"], found["high"]] == approx([beam_energy(2 * np.pi), beam_energy(second)], rel=0.01)
        assert abs(buckled).max() == approx(2 * LENGTH / np.pi * np.sqrt(2 / 3 * SHORTENING), rel=0.01)
        assert saddle.max() == approx(-saddle.min(), rel=1e-4) and saddle.max() > THICKNESS / 2
        assert found["lowest"][0] < 0 < found["lowest"][1]
        assert found["stale"] == 0 and (found["ghosts"] > 0) == (ranks > 1)
        assert found["apart"][0] > 0 and found["apart"][1] == approx(found["low"], rel=1e-8)
        energies.append([found["low"], found["high"]])
    assert energies[0] == approx(energies[1], rel=1e-8)
    assert (tmp_path / "strip.png").read_bytes().startswith(b"\x89PNG")


def test_all_the_states_of_the_strip(tmp_path, monkeypatch):
    """On so few cells the strip is a few percent stiffer than a beam."""
    monkeypatch.setitem(ENV, "PYTHONPATH", os.pathsep.join([str(OUT / "lib/python"), ENV.get("PYTHONPATH", "")]))
    done = run(sys.executable, "-B", ROOT / "examples/tutorials/strip_states.py", "-cells 12",
               "-ssr_landscape_max_searches 20", ranks=2, cwd=tmp_path)

    def numbers(label):
        return [float(word) for line in re.findall(rf"^{label}: (.*)", done.stdout, re.M)
                for word in re.findall(r"[\d.]+", line)]

    waves = 2 * np.pi, 2 * scipy.optimize.brentq(lambda x: np.tan(x) - x, 4, 4.6)
    for index, wave in enumerate(waves):
        assert numbers(f"index {index}") == approx([1e3 * beam_energy(wave)] * 2, rel=0.04)
    assert numbers("barrier")[0] == approx(numbers("index 1")[0] - numbers("index 0")[0], abs=2e-3)
    assert numbers("branch points") == approx([wave**2 / 12 / np.pi**2 for wave in waves], rel=0.07)

    def antisymmetric(omega):
        """Such a mode does not stretch the buckled beam, and so solves w(4) + 4 pi^2 w(2) = omega^2 w."""
        a, b = np.sqrt(np.hypot(2 * np.pi**2, omega) + 2 * np.pi**2 * np.array([1, -1]))
        return b * np.sin(a / 2) - a * np.cos(a / 2) * np.tanh(b / 2)

    unit = np.sqrt(MODULUS / 7850 / 12) * THICKNESS / LENGTH**2 / (2 * np.pi)
    assert numbers("frequencies")[1] == approx(scipy.optimize.brentq(antisymmetric, 30, 60) * unit, rel=0.07)
    assert (tmp_path / "modes.pvd").read_text().count("<DataSet") == 3
