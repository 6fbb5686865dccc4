"""Who may include what. A file that cannot see the struct of another layer's object cannot reach its fields."""
import re
from functools import cache

import pytest

from harness import ROOT

SRC, PRIVATE = ROOT / "src", ROOT / "include/ssr/private"
# From the bottom up: each folder of src, and the private headers that are its own.
LAYERS = {
    "sys": "compat numbers options output signals stream sys", "kernels": "dense factor",
    "spectrum": "gap lanczos operator operatorimpl probe spectrum spectrumimpl tangent",
    "reflector": "reflector reflectorimpl", "step": "step stepsettings", "search": "climb", "molecule": "molecule",
    "model": "model", "problem": "problem", "chart": "chart derived", "hessian": "hessian nullspace",
    "verdict": "verdict", "ssr": "", "driver": "catalog ray store", "landscape": "", "path": "", "continuation": "",
    "levels": "", "snes": "", "binding": ""}
ORDER = list(LAYERS)
OWNER = {f"{name}.h": folder for folder, names in LAYERS.items() for name in names.split()}
# The Lanczos process is a piece that these two share, with its basis and its Ritz values.
SHARED = {"lanczos.h": {"spectrum", "reflector"}}


def owner(path):
    return OWNER[path.name] if path.parent == PRIVATE else path.relative_to(SRC).parts[0]


@cache
def included(path):
    """The headers that are not public, directly or through others."""
    found = set()
    for private, near in re.findall(r'^ *# *include +(?:<ssr/private/(.+)>|"(.+)")', path.read_text(), re.M):
        header = PRIVATE / private if private else (path.parent / near).resolve()
        found |= {header} | included(header)
    return found


def test_every_folder_and_header_has_its_place():
    assert {path.name for path in SRC.iterdir() if path.is_dir()} == set(LAYERS)
    assert {path.name for path in PRIVATE.iterdir()} == set(OWNER)


@pytest.mark.parametrize("folder", ORDER)
def test_a_layer_sees_only_interfaces_below_it(folder):
    is_driver = ORDER.index(folder) > ORDER.index("ssr")
    sources = list((SRC / folder).rglob("*.c"))
    assert sources
    for source in sources:
        for header in (header for header in included(source) if owner(header) != folder):
            where = f"{source.relative_to(ROOT)} sees {header.relative_to(ROOT)}"
            assert header.parent == PRIVATE and ORDER.index(owner(header)) < ORDER.index(folder), where
            assert not is_driver or owner(header) in ("sys", "driver"), where
            opens_an_object = re.search(r"^struct _[np]_\w+ {", header.read_text(), re.M)
            assert not opens_an_object or folder in SHARED.get(header.name, ()), where


def test_the_public_headers_and_the_programs_see_nothing_private():
    for path in [*(ROOT / "include").glob("*.h"), *(ROOT / "examples").rglob("*.[ch]")]:
        assert all(ROOT / "examples" in header.parents for header in included(path)), path
