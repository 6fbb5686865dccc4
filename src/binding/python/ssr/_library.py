"""Calls C through declarations. Each module lists the functions that it calls as the methods of a protocol:

    class C(Protocol):
        def SSRSetIndex(self, ssr: Handle, k: int) -> None: ...
        def SSRGetMorseIndex(self, ssr: Handle) -> tuple[int, int]: ...

    c: C = bind(C)

What a method returns are the outputs that follow its arguments in C, and an error code becomes an exception. mypy
checks the calls against the declarations, and a test checks these against the C prototypes.

    in Python                     in C
    int, float, bool, Enum        PetscInt, PetscReal, PetscBool, an enum
    str, Text                     const char *; a Text may also be a path or None
    Handle, Sequence[Handle]      an object of PETSc or NULL, and an array of objects
    Array, Integers, Optional     PetscReal * and PetscInt *, to read or to fill
    Callback                      two arguments: a function, and its context
    Pointer                       any other pointer
    Object, Address (returned)    a reference that the caller now owns, and a borrowed one, which is 0 for NULL
"""
import ctypes
import os
from ctypes import byref, c_char_p, c_double, c_int, c_void_p
from functools import cache
from types import SimpleNamespace
from typing import Any, Callable, NamedTuple, NewType, Optional, Sequence, Union, get_args, get_origin, get_type_hints

import numpy as np
from numpy.typing import NDArray

from ._process import load, start

# By the codes of petscerror.h; any other is a RuntimeError.
EXCEPTIONS = {MemoryError: (55,), ValueError: (56, 60, 61, 62, 63, 75, 80, 86, 95), OSError: (65, 66, 67, 79)}

Array = NDArray[np.float64]
Integers = NDArray[np.int_]
Enum = NewType("Enum", int)
Address = NewType("Address", int)
Text = Union[str, os.PathLike[str], None]
Pointer = object
Function = Callable[..., object]


class Callback(NamedTuple):
    """A function of bridge.c, and the Python function that it calls, as its context."""

    function: Pointer
    context: Pointer


class Object:
    """One reference to an object of PETSc, and the Python functions that this object may call."""

    _reference: Pointer = None
    kept: object = None  # whatever else it points to

    def __init__(self, address: Address) -> None:
        self.address = address
        self.functions: dict[object, Optional[Function]] = {}
        self._release, self._reference = load().BridgeRelease, byref(c_void_p(address))

    def callback(self, bridge: str, role: object, function: Optional[Function]) -> Callback:
        """Keeps the function until another takes its role. It may refer to `address`, but not to this object."""
        self.functions[role] = function
        if function is None:
            return Callback(None, None)
        return Callback(getattr(load(), bridge), ctypes.py_object(function))

    def destroy(self) -> None:
        """Collective. Left to the garbage collector, an object of several ranks waits until all have dropped it."""
        reference, self._reference = self._reference, None
        if reference is not None:
            _checked(load().PetscObjectDestroy, [reference])

    def __del__(self) -> None:
        # This may run while the interpreter shuts down, when the module's names are gone.
        if self._reference is not None:
            self._release(self._reference)


Handle = Union[Object, int, None]


@cache
def integer() -> Union[type[ctypes.c_int32], type[ctypes.c_int64]]:
    """The ctypes type of a PetscInt."""
    return ctypes.c_int64 if load().BridgeIntegerSize() == 8 else ctypes.c_int32


def _integer(value: int) -> object:
    converted = integer()(value)
    if converted.value != value:
        raise ValueError(f"{value} does not fit this PETSc's integers")
    return converted


def _text(value: Text) -> Optional[bytes]:
    text = None if value is None else os.fsencode(value)
    if text and b"\0" in text:
        raise ValueError(f"{value!r} has a null character")
    return text


def _handle(value: Handle) -> c_void_p:
    return c_void_p(value.address if isinstance(value, Object) else value)


def _array(values: Union[Array, Integers, None], kind: type) -> Pointer:
    """The pointer keeps a converted copy alive. An array that C fills must not need one."""
    if values is None:
        return None
    array: NDArray[np.generic] = np.ascontiguousarray(values, kind)
    return byref(ctypes.c_char.from_buffer(array.data)) if array.flags.writeable and array.size else array.ctypes


# Each declared type of an argument, and what turns a value of it into ctypes'.
ARGUMENTS: dict[object, Function] = {
    int: _integer, float: c_double, bool: c_int, Enum: c_int, str: _text, Text: _text, Pointer: lambda value: value,
    Handle: _handle, Sequence[Handle]: lambda values: (c_void_p * len(values))(*map(_handle, values)),
    **dict.fromkeys([Array, Optional[Array]], lambda values: _array(values, float)),
    **dict.fromkeys([Integers, Optional[Integers]], lambda values: _array(values, integer()))}
# Each declared type of an output, what makes room for it, and what turns its value into Python's.
OUTPUTS: dict[object, tuple[Callable[[], Any], Function]] = {
    int: (lambda: integer()(), int), float: (c_double, float), bool: (c_int, bool), Enum: (c_int, int),
    str: (c_char_p, lambda text: os.fsdecode(text or b"")), Address: (c_void_p, lambda address: address or 0),
    Object: (c_void_p, Object)}


def _checked(function: Any, arguments: list[object]) -> None:
    library = load()
    try:
        library.BridgeListen(1)
        code = function(*arguments)
    finally:
        library.BridgeListen(0)
    if code:
        kind = next((kind for kind, codes in EXCEPTIONS.items() if code in codes), RuntimeError)
        raise kind(os.fsdecode(library.BridgeCause()) or f"{function.__name__} failed with {code}")


def signature(declaration: Function) -> tuple[list[object], list[object]]:
    """The declared types of the arguments, and of the outputs."""
    *arguments, returned = get_type_hints(declaration).values()
    outputs = get_args(returned) if get_origin(returned) is tuple else [returned]
    return arguments, [kind for kind in outputs if kind is not type(None)]  # noqa: E721


def _bound(name: str, declaration: Function) -> Function:
    arguments, returned = signature(declaration)
    converters = [None if kind is Callback else ARGUMENTS[kind] for kind in arguments]
    readers = [OUTPUTS[kind] for kind in returned]

    def function(*given: Any) -> object:
        if len(given) != len(converters):
            raise TypeError(f"{name} takes {len(converters)} arguments, not {len(given)}")
        start()
        converted: list[object] = []
        for convert, value in zip(converters, given):
            converted += value if convert is None else [convert(value)]
        outputs = [make() for make, _ in readers]
        _checked(getattr(load(), name), [*converted, *map(byref, outputs)])
        values = tuple(read(output.value) for (_, read), output in zip(readers, outputs))
        return values if len(values) > 1 else values[0] if values else None

    return function


def bind(protocol: type) -> Any:
    """An object with the protocol's functions. The library is not loaded before the first call."""
    return SimpleNamespace(**{name: _bound(name, declaration) for name, declaration in vars(protocol).items()
                              if not name.startswith("_")})


def create(constructor: str, beside: Handle = None) -> Object:
    """Calls a function such as SSRCreate, with the communicator of `beside`, or with this rank alone."""
    start()
    made = c_void_p()
    _checked(load().BridgeCreate, [getattr(load(), constructor), _handle(beside), byref(made)])
    return Object(Address(made.value or 0))


def version() -> str:
    numbers = [integer()() for _ in range(3)]
    load().SSRGetVersionNumber(*map(byref, numbers))
    return ".".join(str(number.value) for number in numbers)


def reason_name(reason: int) -> str:
    return str(ctypes.POINTER(c_char_p).in_dll(load(), "SSRConvergedReasons")[reason].decode())
