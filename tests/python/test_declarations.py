"""What the package declares of each C function agrees with the prototype."""
import importlib
import re
from typing import Optional, Sequence

from harness import ROOT
from package import load

load()

from ssr._library import (Address, Array, Callback, Enum, Handle, Integers, Object, Pointer, Text,  # noqa: E402
                          signature)

SOURCES = [*ROOT.glob("include/*.h"), *ROOT.glob("src/binding/python/*.c")]
TEXT = "".join(path.read_text() for path in SOURCES)
PROTOTYPES = dict(re.findall(r"SSR_EXTERN PetscErrorCode (\w+)\(((?:[^()]|\([^()]*\))*)\)", TEXT))
TYPES = dict(re.findall(r"typedef PetscErrorCode (\w+)\(([^()]*)\)", TEXT))
PROTOTYPES.update({name: TYPES[kind] for kind, name in re.findall(r"SSR_EXTERN (\w+Fn) +(\w+);", TEXT)})
ENUMS = "|".join(re.findall(r"typedef enum \{[^}]*\} (\w+);", TEXT))
OBJECT = rf"(?!(?:PetscInt|PetscReal|PetscBool|PetscLogDouble|{ENUMS})\b)[A-Z]\w*"
IN_C = {int: "PetscInt", float: "PetscReal|PetscLogDouble", bool: "PetscBool", Enum: ENUMS,
        **dict.fromkeys([str, Text], r"char\*|SSR\w+Type"), **dict.fromkeys([Handle, Object, Address], OBJECT),
        **dict.fromkeys([Array, Optional[Array]], r"(PetscReal|PetscScalar|PetscLogDouble)\*"),
        **dict.fromkeys([Integers, Optional[Integers]], r"PetscInt\*"),
        Sequence[Handle]: OBJECT + r"\*", Callback: r"\w+Fn\*,void\*", Pointer: r"\w+\*+"}


def declarations():
    for module in (ROOT / "src/binding/python/ssr").glob("*.py"):
        try:
            protocol = getattr(importlib.import_module(f"ssr.{module.stem}"), "C", None)
        except ModuleNotFoundError:
            continue
        for name, declaration in vars(protocol or object).items():
            if name.startswith(("SSR", "SNESSSR", "Bridge")):
                yield name, declaration


def bare(parameter):
    """The type, without const and the name, and with an array as a pointer."""
    words = re.sub(r"\b(const|PETSC_UNUSED)\b", "", parameter)
    return re.search(r"\w+", words)[0] + "*" * (words.count("*") + words.count("["))


def test_each_declaration():
    checked = 0
    for name, declaration in declarations():
        arguments, outputs = signature(declaration)
        wanted = [f"(?:{IN_C[kind]})" for kind in arguments] + [rf"(?:{IN_C[kind]})\*" for kind in outputs]
        found = [bare(parameter) for parameter in PROTOTYPES[name].split(",") if parameter != "void"]
        assert re.fullmatch(",".join(wanted), ",".join(found)), f"{name}({PROTOTYPES[name]})"
        checked += 1
    assert checked > 50
