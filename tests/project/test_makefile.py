"""What the makefile promises: dependencies, discovery, rebuilding, and a library that others can link."""
import os
import re
import shutil
import subprocess

import pytest

from harness import ENV, OUT, ROOT, private

SETTINGS = ("PETSC_DIR", "PETSC_ARCH", "SLEPC_DIR", "PKG_CONFIG_PATH", "MAKEFLAGS", "MFLAGS", "MAKELEVEL",
            "OUT", "CFLAGS", "SANITIZE", "WERROR", "MPIEXEC", "PYTHON")


def script(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"#!/bin/sh\n{text}\n")
    path.chmod(0o755)


def describe(folder, version="3.22.1", configuration=""):
    """The files by which an installed PETSc and SLEPc are known."""
    (folder / "lib/pkgconfig").mkdir(parents=True)
    (folder / "petscconf.h").write_text(configuration)
    for name in ("petsc", "slepc"):
        (folder / f"lib/pkgconfig/{name}.pc").write_text(
            f"includedir={folder}\nName: {name}\nDescription: none\nVersion: {version}\nCflags: -I{folder}\n")


class Machine:
    """The makefile and two stand-in sources on a machine without PETSc, whose tools only log what they are asked."""

    def __init__(self, folder):
        self.folder, self.tree, self.log = folder, folder / "ssr", folder / "log"
        for part in ("config", "include"):
            shutil.copytree(ROOT / part, self.tree / part)
        for source in ("src/sys/noise.c", "examples/ssr_allen_cahn.c"):
            script(self.tree / source, "")
        shutil.copy(ROOT / "makefile", self.tree)
        describe(folder / "archive")
        script(folder / "bin/apt-get", f'echo "apt-get $*" >> "{self.log}"\n'
               f'[ "$1" = update ] || cp -r "{folder}/archive" "{folder}/system"')
        script(folder / "bin/sudo", f'echo sudo >> "{self.log}"; exec "$@"')
        script(folder / "bin/mpiexec", f'echo "mpiexec $*" >> "{self.log}"')
        script(folder / "bin/mpicc", f'echo "mpicc $*" >> "{self.log}"; while [ "$1" != -o ]; do shift; done; :> "$2"')
        script(folder / "bin/ar", ':> "$2"')

    def make(self, *words, status=0):
        """What the tools were asked, and what make said."""
        self.log.write_text("")
        env = {name: value for name, value in os.environ.items() if name not in SETTINGS}
        env.update(PATH=f"{self.folder}/bin:{os.defpath}", PKG_CONFIG_LIBDIR=f"{self.folder}/system/lib/pkgconfig")
        done = subprocess.run(["make", *words], cwd=self.tree, env=env, capture_output=True, text=True)
        assert done.returncode == status, done.stdout + done.stderr
        return self.log.read_text(), done.stderr


@pytest.fixture
def machine(tmp_path):
    return Machine(tmp_path)


@pytest.mark.parametrize("user", [0, 1000])
def test_one_make_installs_builds_and_runs(machine, user):
    script(machine.folder / "bin/id", f"echo {user}")
    assert "make deps" in machine.make(status=2)[1]
    log = machine.make("deps", "run")[0]
    assert re.search(rf"apt-get update.*apt-get install.* slepc-dev.*-isystem {machine.folder}/archive.*"
                     r"mpiexec -n 64 \./ssr_allen_cahn -ssr_k 1 -ssr_ns_depth 6", log, re.S)
    assert ("sudo" in log.splitlines()) == (user != 0)
    assert machine.make("deps", "all")[0] == ""


def test_changed_flags_rebuild(machine):
    describe(machine.folder / "own")
    target = (f"PETSC_DIR={machine.folder}/own", "build/src/sys/noise.o")
    assert f"-isystem {machine.folder}/own" in machine.make("deps", *target)[0]
    assert machine.make("deps", *target)[0] == ""
    assert "-Werror" in machine.make("WERROR=1", *target)[0]
    assert "-fsanitize=address" in machine.make("SANITIZE=1", *target)[0]
    assert "-DNAME=a b" in machine.make("CFLAGS=-DNAME='a b'", *target)[0]
    assert machine.make("CFLAGS=-DNAME='a b'", *target)[0] == ""


@pytest.mark.parametrize("keywords, words", [({"version": "3.15.5"}, "3.18 or later"), (None, "holds no built PETSc"),
                                             ({"configuration": "#define PETSC_USE_COMPLEX 1\n"}, "real scalars")])
def test_an_unfit_petsc_is_named_and_not_replaced(machine, keywords, words):
    if keywords:
        describe(machine.folder / "own", **keywords)
    log, said = machine.make("deps", "all", f"PETSC_DIR={machine.folder}/own", status=2)
    assert words in said and log == ""


def test_the_library_exports_what_the_headers_declare():
    listing = subprocess.check_output(["nm", "-D", "--defined-only", OUT / "lib/libssr.so"], text=True)
    exported = {line.split()[-1] for line in listing.splitlines()}
    headers = "".join(path.read_text() for path in (ROOT / "include").glob("*.h"))
    declared = set(re.findall(r"^SSR_EXTERN [^(;\[]*?(\w+) *[(;\[]", headers, re.M))
    ours = {name for name in exported if not name.startswith("_")}  # the rest is the linker's and the sanitizers'
    assert ours - {"PetscDLLibraryRegister_ssr"} == declared - {"PetscDLLibraryRegister_ssr"}


def test_the_headers_compile_and_link_from_cxx(tmp_path):
    includes = "".join(f"#include <{path.name}>\n" for path in sorted((ROOT / "include").glob("*.h")))
    (tmp_path / "user.cpp").write_text(includes + "int main() { PetscInt major = 0;"
                                       " return SSRGetVersionNumber(&major, nullptr, nullptr) ? 0 : int(major); }\n")
    (tmp_path / "petsc.cpp").write_text("#include <petscsys.h>\n")

    def compiles(words):
        return subprocess.run(f"mpicxx {words} $(pkg-config --cflags --libs ssr)", shell=True, cwd=tmp_path,
                              env={**ENV, "PKG_CONFIG_PATH": str(OUT / "lib/pkgconfig")}).returncode == 0

    built = compiles("-Wall -Werror user.cpp")
    if not built and not compiles("-fsyntax-only petsc.cpp"):
        pytest.skip("this PETSc was configured without C++")
    assert built
    major = subprocess.run(tmp_path / "a.out", env=private(tmp_path)).returncode
    assert f"[libssr.so.{major}]" in subprocess.check_output(["readelf", "-d", tmp_path / "a.out"], text=True)
