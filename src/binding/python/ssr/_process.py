"""Loads the C library, and starts PETSc and MPI as a guest in the user's process."""
import ctypes
import itertools
import os
import sys
import threading
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Iterator

_starting = threading.Lock()
_started = False


@cache
def load() -> ctypes.PyDLL:
    """A PyDLL keeps the interpreter's lock during a call, which is what keeps two threads out of PETSc."""
    path = Path(__file__).with_name("libssrbridge.so")
    if not path.exists():
        raise ImportError(f"{path.parent} is not built: use `pip install`, or `make python` and lib/python")
    with _environment_kept():
        os.putenv("UCX_DEBUG_SIGNO", os.environ.get("UCX_DEBUG_SIGNO", "0"))  # UCX would take SIGHUP as it is loaded
        library = ctypes.PyDLL(str(path))
    library.BridgeCause.restype = ctypes.c_char_p
    return library


def _environment() -> dict[bytes, bytes]:
    """The environment as C sees it, and as child processes inherit it."""
    lines = ctypes.POINTER(ctypes.c_char_p).in_dll(ctypes.CDLL(None), "environ")
    found = itertools.takewhile(bool, (lines[i] for i in itertools.count()))
    return {name: value for name, _, value in (line.partition(b"=") for line in found)}


@contextmanager
def _environment_kept() -> Iterator[None]:
    """MPI_Init leaves variables that make a child's mpiexec fail, and ASE's calculators start such children."""
    before = _environment()
    try:
        yield
    finally:
        for name in _environment().keys() - before.keys():
            os.unsetenv(name)
        for name, value in before.items() - _environment().items():
            os.putenv(name, value)


def _stand_alone() -> None:
    """Lets Open MPI start in a process that no launcher of its own has started.

    It would otherwise start a daemon, and fail where it finds no ssh. In a Slurm step it would ask Slurm for the other
    ranks, and end the process unless srun offers PMIx, which sets PMIX_RANK as mpiexec does.
    """
    os.putenv("OMPI_MCA_ess_singleton_isolated", os.environ.get("OMPI_MCA_ess_singleton_isolated", "1"))
    if "PMIX_RANK" not in os.environ:
        for name in "SLURM_JOBID", "SLURM_NODELIST", "SLURM_STEP_ID":
            os.unsetenv(name)


def start() -> None:
    """Starts PETSc at the first need. A program that has imported petsc4py leaves that to petsc4py."""
    global _started
    if _started:
        return
    with _starting:
        if "petsc4py" in sys.modules:
            import petsc4py.PETSc  # noqa: F401
        with _environment_kept():
            _stand_alone()
            if load().BridgeStart():
                raise RuntimeError("PETSc could not be started")
        _started = True
