"""The package as a guest in a process: signals, memory, the environment, petsc4py and mpi4py."""
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest

from harness import ROOT
from package import load, script
from snes.test_plugin import homes

load()


@pytest.fixture(scope="module")
def with_petsc4py():
    spec = find_spec("petsc4py")
    if not spec or not any(home in Path(spec.origin).resolve().parents for home in homes()):
        pytest.skip(f"{sys.executable} has no petsc4py for this PETSc")


def test_numpy_is_enough_and_the_process_stays_as_it_was(tmp_path):
    assert script(tmp_path, """
        import os, re, signal, subprocess, sys
        sys.modules.update(scipy=None, matplotlib=None, ase=None, mpi4py=None)
        import ssr

        def state():
            handlers = re.findall(r"Sig(?:Ign|Cgt).*(.{7})", open("/proc/self/status").read())
            return handlers, subprocess.check_output("env")

        signal.signal(signal.SIGTERM, lambda *_: print("mine"))
        before = state()
        assert ssr.solve(lambda x: x**3 - x, [0.1, 0.9], mass=[1, 2], checkpoint="state").converged
        assert state() == before and "petsc4py" not in sys.modules
        os.kill(os.getpid(), signal.SIGTERM)
        """) == "mine\n"


def test_ctrl_c_at_any_moment(tmp_path):
    """Most signals arrive while C runs, and Python acts on them at the first instruction of a callback."""
    assert script(tmp_path, """
        import signal, numpy as np, ssr
        ssr.solve(np.negative, [1.0])
        signal.signal(signal.SIGALRM, signal.default_int_handler)
        for i in range(20):
            try:
                signal.setitimer(signal.ITIMER_REAL, 0.01 + 0.0003 * i)
                ssr.solve(np.sin, np.linspace(0, 3, 60), 9, step_type="fixed", eta=1e-7, max_it=10**6)
            except KeyboardInterrupt:
                print(end="x")
        assert ssr.solve(np.sin, [3.0]).converged
        """) == "x" * 20


def test_a_thousand_solves_do_not_grow_the_memory(tmp_path):
    grown = script(tmp_path, """
        import gc, numpy as np, scipy.sparse as sp, ssr
        gc.disable()
        forms = [{}, {"hessian": lambda x: np.diag(3 * x**2 - 1), "fixed": [2], "callback": len, "energy": sum},
                 {"hessian": lambda x: sp.csr_matrix((3 * x**2 - 1, [0, 1, 2], [0, 1, 2, 3])), "mass": [1, 2, 3]},
                 {"hessp": lambda x, v: (3 * x**2 - 1) * v, "null_space": [[0, 0, 1]]}]
        for i in range(1100):
            if i == 100:
                pages = int(open("/proc/self/statm").read().split()[1])
            assert ssr.solve(lambda x: x**3 - x, [0.01, 0.99, 1], atol=1e-4 + i * 1e-8, **forms[i % 4]).converged
        print(4 * (int(open("/proc/self/statm").read().split()[1]) - pages))
        """)
    assert int(grown) < 500, "kilobytes"


def test_inside_a_slurm_step(tmp_path):
    script(tmp_path, """
        import os, subprocess
        os.environ.update(SLURM_JOBID="7", SLURM_JOB_ID="7", SLURM_NODELIST="localhost", SLURM_NTASKS="4",
                          SLURM_PROCID="2", SLURM_STEP_ID="1", SLURM_STEPID="1")
        import numpy as np, ssr
        assert ssr.solve(np.sin, [3.0]).converged and b"SLURM_STEP_ID=1" in subprocess.check_output("env")
        """)


def test_the_first_example(tmp_path):
    assert " with index 1 " in script(tmp_path, ROOT / "examples/tutorials/first.py")


def test_petsc4py_and_mpi4py_may_come_later(tmp_path, with_petsc4py):
    script(tmp_path, """
        import numpy as np, ssr
        kept = ssr.solve(np.sin, [3.0])
        from mpi4py import MPI
        from petsc4py import PETSc
        PETSc.Options()["ssr_max_it"] = 0
        assert ssr.solve(np.sin, [3.0]).converged and MPI.COMM_WORLD.allreduce(1) == 1
        """)


def test_one_rank_of_mpi4py_solves_alone(tmp_path):
    pytest.importorskip("mpi4py")
    script(tmp_path, """
        from mpi4py import MPI
        import numpy as np, ssr
        assert MPI.COMM_WORLD.bcast(MPI.COMM_WORLD.rank == 1 and ssr.solve(np.sin, [3.0]).converged, root=1)
        """, ranks=2)


def test_petsc4py_on_two_ranks(tmp_path, with_petsc4py):
    assert script(tmp_path, Path(__file__).with_name("on_ranks.py"), ranks=2) == "done\n"
