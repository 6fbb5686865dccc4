"""Runs the programs as a user would."""
import json
import os
import shlex
import signal
import subprocess
import tempfile
from contextlib import suppress
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
OUT = Path(os.environ.get("SSR_OUT", ROOT))
ENV = {
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "OMPI_MCA_hwloc_base_binding_policy": "none",
    "OMPI_MCA_mpi_yield_when_idle": "1",
    "OMPI_MCA_odls_base_sigkill_timeout": "0",
    "OMPI_MCA_ess_singleton_isolated": "1",
    "OMPI_MCA_pml": "ob1",
    "OMPI_MCA_btl": "self,vader",
    "OPENBLAS_NUM_THREADS": "1",
    **os.environ,
}


def private(folder):
    """The environment of a job that keeps MPI's files in the folder. In a shared one, a job that ends can remove the
    directory that Open MPI is just creating for another."""
    return {**ENV, "OMPI_MCA_orte_tmpdir_base": str(folder)}


def command(program, *args, ranks=1):
    """A string argument is split at blanks; any other, such as a path, is passed whole."""
    words = [word for arg in args for word in (arg.split() if isinstance(arg, str) else [str(arg)])]
    launcher = [*shlex.split(ENV.get("MPIEXEC", "mpiexec")), "-n", str(ranks)] if ranks > 1 else []
    return [*launcher, str(OUT / program), *words]


def run(program, *args, ranks=1, status=0, cwd=None, timeout=600):
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        done = subprocess.run(command(program, *args, ranks=ranks), env=private(scratch), cwd=cwd, timeout=timeout,
                              stdin=subprocess.DEVNULL, capture_output=True, text=True, errors="replace")
    assert status is None or done.returncode == status, f"exit {done.returncode}\n{done.stdout}\n{done.stderr}"
    return done


def solve(folder, program, *args, **keywords):
    """The report of one run."""
    run(program, *args, "-ssr_report", folder / "report.json", **keywords)
    return json.loads((folder / "report.json").read_text())


def refusal(program, *args, **keywords):
    """The one line with which bad input is refused."""
    done = run(program, *args, status=1, **keywords)
    lines = [line for line in done.stderr.splitlines() if line.startswith(f"{Path(program).name}: ")]
    assert len(lines) == 1 and "PETSC ERROR" not in done.stderr, done.stderr
    return lines[0]


def start(folder, program, *args, ranks=1):
    """A job in the background that can be killed: all that MPI leaves behind is in the folder."""
    env = {**private(folder), "OMPI_MCA_btl_vader_backing_directory": str(folder)}
    return subprocess.Popen(command(program, *args, ranks=ranks), env=env, cwd=folder,
                            start_new_session=True, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL)


def members(job):
    """The launcher and its ranks, which are in its session but in process groups of their own. Not the zombies."""
    found = []
    for pid in map(int, filter(str.isdigit, os.listdir("/proc"))):
        with suppress(OSError):
            if os.getsid(pid) == job.pid and Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2][0] != "Z":
                found.append(pid)
    return found


def kill(job):
    """Returns when all are dead: a rank in the middle of a system call may still replace a file."""
    while alive := members(job):
        for pid in sorted(alive, reverse=True):
            with suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)
    job.wait()
