"""Keywords as options: atol=1e-6 is -ssr_atol 1e-6, under a prefix that no other call shares."""
import itertools
import os
import re
import warnings
from contextlib import contextmanager
from typing import Any, Iterator, Mapping, Optional

import numpy as np

from ._library import Object, call, get

# The inner solvers read their options only if and when they are used.
INNER = ("eps_", "st_", "bv_", "ds_", "ksp_", "pc_", "mg_", "sub_", "factor_mat_", "factor_pc_")
# These options name a viewer, and know no "false".
VIEWERS = ("monitor", "view", "converged_reason")

_calls = itertools.count()


def _text(name: str, value: Any) -> Optional[str]:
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
def applied(keywords: Mapping[str, Any], **objects: Object) -> Iterator[None]:
    """Has the objects, each named by its class, read the keywords, which stay in PETSc's database during the block."""
    prefix = f"python{next(_calls)}_"
    texts = {name: _text(name, value) for name, value in keywords.items()
             if value is not None and not (value is False and name.endswith(VIEWERS))}

    def unused() -> list[str]:
        return [name for name in texts if not get("PetscOptionsUsed", "e", None, f"{prefix}ssr_{name}")]

    try:
        for name, text in texts.items():
            call("PetscOptionsSetValue", None, f"-{prefix}ssr_{name}", text)
        for kind, reader in objects.items():
            call(f"{kind}SetOptionsPrefix", reader, prefix)
            try:
                call(f"{kind}SetFromOptions", reader)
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
            call("PetscOptionsClearValue", None, f"-{prefix}ssr_{name}")


def check(keywords: Mapping[str, Any], solver: Object) -> None:
    """Refuses now what a later solve would refuse."""
    with applied({name: value for name, value in keywords.items() if not name.startswith(INNER)}, SSR=solver):
        pass
