"""petsc4py's objects to and from addresses. petsc4py is imported only when it is needed."""
import ctypes
from functools import cache
from types import ModuleType
from typing import Any, Callable, Optional

from ._library import Address
from ._process import load


@cache
def petsc() -> ModuleType:
    from petsc4py import PETSc
    theirs, ours = (ctypes.cast(library.PetscInitialize, ctypes.c_void_p).value
                    for library in (ctypes.CDLL(PETSc.__file__), load()))
    if theirs != ours:
        raise ImportError("petsc4py and SSR were built with different PETScs: build SSR with petsc4py's PETSC_DIR")
    return PETSc


@cache
def wrapper(kind: str) -> Callable[[int], Any]:
    """From petsc4py's C interface: the function that makes its object of an address, with a reference of its own."""
    capsule = petsc().__pyx_capi__[f"PyPetsc{kind}_New"]
    name = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(("PyCapsule_GetName", ctypes.pythonapi))
    pointer = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
        ("PyCapsule_GetPointer", ctypes.pythonapi))
    return ctypes.PYFUNCTYPE(ctypes.py_object, ctypes.c_void_p)(pointer(capsule, name(capsule)))


def handle(value: object, kind: str, what: str, optional: bool = True) -> Optional[Address]:
    if value is None and optional:
        return None
    if not isinstance(value, getattr(petsc(), kind)):
        raise TypeError(f"{what} must be a PETSc.{kind}, not {type(value).__name__}")
    if not value.handle:
        raise ValueError(f"{what} has not been created, or has been destroyed")
    return Address(value.handle)
