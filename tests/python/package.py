"""What the tests of the Python package share: the built package, and scripts in processes of their own."""
import os
import shlex
import subprocess
import sys
import textwrap
from unittest import mock

import pytest

from harness import ENV, OUT, private

sys.path.insert(0, str(OUT / "lib/python"))


def load():
    if "SSR_SANITIZE" in os.environ:
        pytest.skip("Python cannot load a library that was built with the sanitizers", allow_module_level=True)
    import ssr
    return ssr


@pytest.fixture(scope="session", autouse=True)
def started(tmp_path_factory):
    with mock.patch.dict(os.environ, private(tmp_path_factory.mktemp("mpi"))):
        load().solve(lambda x: x, [0.0], 0)


def script(folder, source, ranks=1, status=0):
    """What the script printed; it must print nothing on stderr unless it is to fail."""
    if isinstance(source, str):
        (folder / "script.py").write_text(textwrap.dedent(source))
        source = folder / "script.py"
    launcher = [*shlex.split(ENV.get("MPIEXEC", "mpiexec")), "-n", str(ranks)] if ranks > 1 else []
    path = os.pathsep.join(filter(None, [str(OUT / "lib/python"), ENV.get("PYTHONPATH")]))
    done = subprocess.run([*launcher, sys.executable, source], env={**private(folder), "PYTHONPATH": path}, cwd=folder,
                          stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=300)
    assert done.returncode == status and (status or not done.stderr), done.stdout + done.stderr
    return done.stdout
