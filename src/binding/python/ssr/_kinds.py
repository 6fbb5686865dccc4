"""The keywords bounds, dual and inverse."""
from typing import Callable, Protocol

import numpy as np

from ._arrays import Shape, real, shaped
from ._library import Array, Handle, bind


class C(Protocol):
    def SSRSetBounds(self, ssr: Handle, lower: Handle, upper: Handle) -> None: ...
    def SSRGetActiveBounds(self, ssr: Handle) -> tuple[int, int]: ...
    def SSRSetDual(self, ssr: Handle, dual: Handle) -> None: ...
    def SSRSetInverse(self, ssr: Handle, inverse: Handle) -> None: ...


c: C = bind(C)


def bounds(given: object, shape: Shape) -> tuple[Array, Array]:
    """Both ends, shaped as x, from a pair or from SciPy's Bounds. None stands for no bound."""
    if hasattr(given, "lb") and hasattr(given, "ub"):
        given = given.lb, given.ub
    if not isinstance(given, (tuple, list)) or len(given) != 2:
        raise TypeError("bounds must be the pair (lower, upper), of numbers or of arrays")
    if shape == (2,) and isinstance(given, list) and all(isinstance(end, tuple) for end in given):
        raise TypeError("bounds must be the pair (lower, upper), and not a list with a pair for each unknown")

    def end(value: object, default: float, what: str) -> Array:
        array = real(default if value is None else value, what)
        return np.full(shape, array.item()) if array.size == 1 else shaped(array, shape, what).reshape(shape)

    lower, upper = end(given[0], -np.inf, "the lower bound"), end(given[1], np.inf, "the upper bound")
    empty = np.flatnonzero(~((lower <= upper) & (lower < np.inf) & (upper > -np.inf)))
    if empty.size:
        i = empty[0]
        raise ValueError(f"the bounds {lower.flat[i]} and {upper.flat[i]} leave unknown {i} no value")
    return lower, upper


def product(inverse: object, shape: Shape) -> Callable[[Array], Array]:
    """A function gets v shaped as x, and an operator or a matrix gets it flat."""
    multiply = getattr(inverse, "__matmul__", None)
    if multiply is not None and getattr(inverse, "ndim", 2) == 2:
        times: Callable[[Array], object] = multiply
        return lambda v: shaped(np.asarray(times(v.ravel())).ravel(), shape, "inverse @ v")
    if not callable(inverse):
        raise TypeError(f"inverse must be a LinearOperator, a matrix or a function, not {type(inverse).__name__}")
    apply: Callable[[Array], object] = inverse
    return lambda v: shaped(apply(v), shape, "inverse(v)")
