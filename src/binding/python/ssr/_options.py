"""Keywords as options: atol=1e-6 is -ssr_atol 1e-6, under a prefix that no other call shares."""
import itertools
import os
import re
import warnings
from contextlib import contextmanager
from typing import Callable, Iterator, Mapping, Optional, Protocol

import numpy as np

from . import _solver
from ._library import Handle, Object, Pointer, Text, bind

# The inner solvers read their options only if and when they are used.
INNER = ("eps_", "st_", "bv_", "ds_", "ksp_", "pc_", "mg_", "sub_", "levels_ksp_", "levels_pc_", "levels_mg_",
         "factor_mat_", "factor_pc_")
# These options name a file or a viewer. To them "false" would be a name, so False leaves them out.
FILES = ("report", "checkpoint", "restart", "landscape", "path", "continuation")
VIEWERS = ("monitor", "view", "converged_reason")

# An object that reads options, and its class's SetFromOptions.
Reader = tuple[Object, Callable[[Handle], None]]


class C(Protocol):
    def PetscOptionsSetValue(self, options: Pointer, name: str, value: Text) -> None: ...
    def PetscOptionsClearValue(self, options: Pointer, name: str) -> None: ...
    def PetscOptionsUsed(self, options: Pointer, name: str) -> bool: ...
    def BridgeSetOptionsPrefix(self, reader: Handle, prefix: str) -> None: ...


c: C = bind(C)
_calls = itertools.count()


def _is_false(value: object) -> bool:
    return isinstance(value, (bool, np.bool_)) and not value


def file_name(value: object, what: str) -> Optional[str]:
    """The name of a file or a directory, or None if False or None turns it off."""
    if value is None or _is_false(value):
        return None
    if not isinstance(value, (str, bytes, os.PathLike)):
        raise TypeError(f"{what} takes a path, or False or None for none, and not {value!r}")
    return os.fsdecode(value)


def _text(name: str, value: object) -> Optional[str]:
    if name in FILES:
        return file_name(value, name)
    if isinstance(value, (bool, np.bool_)):
        return None if value else "false"
    if isinstance(value, (int, np.integer)):
        return str(int(value))
    if isinstance(value, (float, np.floating)):
        return repr(float(value))
    if isinstance(value, (str, os.PathLike)):
        return os.fsdecode(value)
    raise TypeError(f"{name} takes a number, a string, a path or a bool, not {type(value).__name__}")


@contextmanager
def applied(keywords: Mapping[str, object], *readers: Reader) -> Iterator[None]:
    """Has the objects read the keywords, which stay in PETSc's database during the block."""
    prefix = f"python{next(_calls)}_"
    texts = {name: _text(name, value) for name, value in keywords.items()
             if value is not None and not (_is_false(value) and (name in FILES or name.endswith(VIEWERS)))}

    def unused() -> list[str]:
        return [name for name in texts if not c.PetscOptionsUsed(None, f"{prefix}ssr_{name}")]

    try:
        for name, text in texts.items():
            c.PetscOptionsSetValue(None, f"-{prefix}ssr_{name}", text)
        for reader, read in readers:
            c.BridgeSetOptionsPrefix(reader, prefix)
            try:
                read(reader)
            except ValueError as error:
                raise ValueError(re.sub(rf"-({prefix})?ssr_", "", str(error))) from None
        for name in unused():
            if not name.startswith(INNER):
                raise TypeError(f"unexpected keyword argument {name!r}: SSR has no option -ssr_{name}")
        yield
        for name in unused():
            warnings.warn(f"the keyword {name!r} was not used", stacklevel=4)
    finally:
        for name in texts:
            c.PetscOptionsClearValue(None, f"-{prefix}ssr_{name}")


def check(keywords: Mapping[str, object], solver: Object) -> None:
    with applied({name: value for name, value in keywords.items() if not name.startswith(INNER)},
                 (solver, _solver.c.SSRSetFromOptions)):
        pass
