"""Loads the C library, starts PETSc, and turns calls and errors into Python's."""
import ctypes
import itertools
import os
import sys
import threading
from contextlib import contextmanager
from ctypes import byref, c_bool, c_char_p, c_double, c_int, c_void_p
from functools import cache
from pathlib import Path
from typing import Any, Callable, Iterator, Optional

import numpy as np

# By the codes of petscerror.h; any other is a RuntimeError.
EXCEPTIONS = {MemoryError: (55,), ValueError: (56, 60, 61, 62, 63, 75, 80, 86, 95), OSError: (65, 66, 67, 79)}

_starting = threading.Lock()
_started = False


@cache
def load() -> ctypes.PyDLL:
    """A PyDLL keeps the interpreter's lock during a call, which is what keeps two threads out of PETSc."""
    path = Path(__file__).with_name("libssrbridge.so")
    if not path.exists():
        raise ImportError(f"{path.parent} is not built: use `pip install`, or `make python` and lib/python")
    library = ctypes.PyDLL(str(path))
    library.BridgeCause.restype = c_char_p
    return library


@cache
def integer() -> Any:
    """The ctypes type of a PetscInt."""
    return ctypes.c_int64 if load().BridgeIntegerSize() == 8 else ctypes.c_int32


def version() -> str:
    numbers = [integer()() for _ in range(3)]
    load().SSRGetVersionNumber(*map(byref, numbers))
    return ".".join(str(number.value) for number in numbers)


def _environment() -> dict[bytes, bytes]:
    """The environment as C sees it, and as child processes inherit it."""
    lines: Any = ctypes.POINTER(c_char_p).in_dll(ctypes.CDLL(None), "environ")
    return {name: value for name, _, value in (line.partition(b"=") for line in itertools.takewhile(bool, lines))}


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


def start() -> None:
    """Starts PETSc at the first need. A program that has imported petsc4py leaves that to petsc4py."""
    global _started
    with _starting:
        if _started:
            return
        if "petsc4py" in sys.modules:
            import petsc4py.PETSc  # noqa: F401
        with _environment_kept():
            # Without mpiexec, Open MPI would otherwise start a daemon, and fail where it finds no ssh.
            os.putenv("OMPI_MCA_ess_singleton_isolated", os.environ.get("OMPI_MCA_ess_singleton_isolated", "1"))
            if load().BridgeStart():
                raise RuntimeError("PETSc could not be started")
        _started = True


def _convert(argument: Any) -> Any:
    if isinstance(argument, np.ndarray):
        return c_void_p(argument.ctypes.data)
    if isinstance(argument, bool):
        return c_int(argument)
    if isinstance(argument, int):
        if integer()(argument).value != argument:
            raise ValueError(f"{argument} does not fit this PETSc's integers")
        return integer()(argument)
    if isinstance(argument, float):
        return c_double(argument)
    return os.fsencode(argument) if isinstance(argument, (str, os.PathLike)) else argument


def call(name: str, *arguments: Any) -> None:
    """Calls a function of SSR or PETSc. An int goes as a PetscInt, a float as a PetscReal, an array as its address."""
    if not _started:
        start()
    library, converted = load(), [_convert(argument) for argument in arguments]
    function = getattr(library, name)
    try:
        library.BridgeListen(1)
        code = function(*converted)
    finally:
        library.BridgeListen(0)
    if code:
        kind = next((kind for kind, codes in EXCEPTIONS.items() if code in codes), RuntimeError)
        raise kind(os.fsdecode(library.BridgeCause()) or f"{name} failed with {code}")


def get(name: str, kinds: str, *arguments: Any) -> Any:
    """The outputs that follow the arguments. Kinds: integer, real, enum or bool, string, pointer."""
    types = {"i": integer(), "r": c_double, "e": c_int, "s": c_char_p, "p": c_void_p}
    outputs = [types[kind]() for kind in kinds]
    call(name, *arguments, *map(byref, outputs))
    values = tuple(os.fsdecode(out.value or b"") if kind == "s" else out.value for kind, out in zip(kinds, outputs))
    return values if len(values) > 1 else values[0]


def reason_name(reason: int) -> str:
    return str(ctypes.POINTER(c_char_p).in_dll(load(), "SSRConvergedReasons")[reason].decode())


class Object:
    """One reference to an object of PETSc, and the Python functions that this object may call."""

    _reference: Any = None

    def __init__(self, address: int) -> None:
        self._as_parameter_ = c_void_p(address)
        self.functions: dict[object, Any] = {}
        self._destroy, self._finalized = load().PetscObjectDestroy, c_bool.in_dll(load(), "PetscFinalizeCalled")
        self._reference = byref(self._as_parameter_)

    @classmethod
    def create(cls, name: str, *arguments: Any) -> "Object":
        return cls(get(name, "p", *arguments))

    def borrowed(self) -> c_void_p:
        """The address, for a callback: a reference from there would be a circle."""
        return c_void_p(self._as_parameter_.value)

    def callback(self, bridge: str, role: object, function: Optional[Callable[..., Any]]) -> tuple[Any, Any]:
        """The C function and the context that stand for `function`, which is kept until another takes its role."""
        self.functions[role] = function
        return (None, None) if function is None else (getattr(load(), bridge), ctypes.py_object(function))

    def __del__(self) -> None:
        # This may run while the interpreter shuts down, when the module's names are gone.
        if self._reference is not None and not self._finalized.value:
            self._destroy(self._reference)
