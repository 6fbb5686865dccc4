"""The build backend that pip calls (PEP 517 and 660). It runs `make python`, and needs nothing from an index."""
import base64
import hashlib
import io
import os
import re
import subprocess
import sys
import sysconfig
import tarfile
import tempfile
import zipfile
from pathlib import Path
from typing import Any

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

SOURCES = ("README.md", "config", "include", "makefile", "pyproject.toml", "src")
# The package calls its library through ctypes, and so fits every Python 3 of this machine.
TAG = "py3-none-" + re.sub(r"[-.]", "_", sysconfig.get_platform())


def _version() -> str:
    return ".".join(re.findall(r"#define SSR_VERSION_\w+ +(\d+)", Path("include/ssrsys.h").read_text("utf-8")))


def _metadata() -> bytes:
    project = tomllib.loads(Path("pyproject.toml").read_text("utf-8"))["project"]
    lines = ["Metadata-Version: 2.2", f"Name: {project['name']}", f"Version: {_version()}",
             f"Summary: {project['description']}", f"Requires-Python: {project['requires-python']}",
             "Description-Content-Type: text/markdown", *(f"Requires-Dist: {need}" for need in project["dependencies"])]
    for extra, needs in project["optional-dependencies"].items():
        lines += [f"Provides-Extra: {extra}", *(f'Requires-Dist: {need}; extra == "{extra}"' for need in needs)]
    return "\n".join([*lines, "", Path(project["readme"]).read_text("utf-8")]).encode()


def _make(out: str) -> Path:
    """The folder that holds the package."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if subprocess.run(["make", "-s", f"-j{cores}", "python", f"OUT={out}"]).returncode:
        sys.exit("SSR could not be built. It needs PETSc, SLEPc and zlib: see docs/install.md.")
    return Path(out, "lib", "python").resolve()


def _write_wheel(folder: str, files: dict[str, bytes]) -> str:
    info, name = f"ssr-{_version()}.dist-info", f"ssr-{_version()}-{TAG}.whl"
    files[f"{info}/METADATA"] = _metadata()
    files[f"{info}/WHEEL"] = f"Wheel-Version: 1.0\nGenerator: ssr\nRoot-Is-Purelib: false\nTag: {TAG}\n".encode()
    record = [f"{path},sha256={base64.urlsafe_b64encode(hashlib.sha256(data).digest()).decode().rstrip('=')},"
              f"{len(data)}\n" for path, data in files.items()]
    files[f"{info}/RECORD"] = "".join([*record, f"{info}/RECORD,,\n"]).encode()
    with zipfile.ZipFile(Path(folder, name), "w") as wheel:
        for path, data in files.items():
            entry = zipfile.ZipInfo(path)
            entry.external_attr = 0o100644 << 16
            wheel.writestr(entry, data, zipfile.ZIP_DEFLATED)
    return name


def prepare_metadata_for_build_wheel(metadata_directory: str, config_settings: Any = None) -> str:
    info = Path(metadata_directory, f"ssr-{_version()}.dist-info")
    info.mkdir(parents=True, exist_ok=True)
    (info / "METADATA").write_bytes(_metadata())
    return info.name


def build_wheel(wheel_directory: str, config_settings: Any = None, metadata_directory: Any = None) -> str:
    with tempfile.TemporaryDirectory() as out:
        top = _make(out)
        files = {path.relative_to(top).as_posix(): path.read_bytes() for path in sorted(top.rglob("*"))
                 if path.is_file()}
    return _write_wheel(wheel_directory, files)


def build_editable(wheel_directory: str, config_settings: Any = None, metadata_directory: Any = None) -> str:
    """The installation follows lib/python, which `make python` renews."""
    return _write_wheel(wheel_directory, {"ssr.pth": os.fsencode(_make(".")) + b"\n"})


def build_sdist(sdist_directory: str, config_settings: Any = None) -> str:
    def clean(entry: tarfile.TarInfo) -> Any:
        entry.uid, entry.gid, entry.uname, entry.gname = 0, 0, "", ""
        return None if entry.name.endswith("__pycache__") else entry

    top, metadata = f"ssr-{_version()}", _metadata()
    Path(sdist_directory).mkdir(parents=True, exist_ok=True)
    with tarfile.open(Path(sdist_directory, f"{top}.tar.gz"), "w:gz") as sdist:
        for source in SOURCES:
            sdist.add(source, f"{top}/{source}", filter=clean)
        entry = tarfile.TarInfo(f"{top}/PKG-INFO")
        entry.size, entry.mtime = len(metadata), int(Path("pyproject.toml").stat().st_mtime)
        sdist.addfile(entry, io.BytesIO(metadata))
    return f"{top}.tar.gz"
