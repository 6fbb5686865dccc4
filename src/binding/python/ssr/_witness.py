"""Tells whether a user's function is still the one with which a result was found.

A closure sees the loop's last value, and an object can be changed, so being the same Python function proves nothing.
The first and the last of its answers are kept, and it must give them again before it is used for that result.
"""
from typing import Callable, Generic, TypeVar, Union

import numpy as np

from ._arrays import Sparse
from ._library import Array

Value = TypeVar("Value")
# Two answers differ if they are this many times the function's noise apart.
SIGNIFICANT = 10
ROUNDING = 1e-13


def sketch(matrix: Union[Sparse, Array]) -> Array:
    """The product with a vector that has no pattern, which stands for the matrix."""
    weights = 2 + np.sin(np.arange(matrix.shape[1]))
    if isinstance(matrix, Sparse):
        return np.bincount(matrix.rows(), matrix.data * weights[matrix.indices], matrix.shape[0]).astype(float)
    return matrix @ weights


class Witness(Generic[Value]):
    """Stands for the function, of which `digest` turns an answer into a new array."""

    def __init__(self, function: Callable[..., Value], digest: Callable[[Value], Array], what: str) -> None:
        self._function, self._digest, self._what = function, digest, what
        self._kept: list[tuple[tuple[Array, ...], Array]] = []
        self._open = self._trusted = True
        self._noise = 0.0

    def __call__(self, *arguments: Array) -> Value:
        if not self._trusted:
            self._examine()
        if not self._open:
            return self._function(*arguments)
        value = self._function(*map(np.copy, arguments))
        digest = self._digest(value)
        if np.isfinite(digest).all():
            self._kept[1:] = [(arguments, digest)]
        return value

    def forget(self) -> None:
        """The function is about to change with our knowledge, as a product does when x moves."""
        if not self._trusted:
            self._examine()
        self._kept, self._open = [], True

    def distrust(self, noise: float) -> None:
        """The user has had control. The next call compares first, allowing for this declared noise in an entry."""
        self._open = self._trusted = False
        self._noise = noise

    def _examine(self) -> None:
        rounding = ROUNDING * max((float(np.linalg.norm(then)) for _, then in self._kept), default=0)
        for arguments, then in self._kept:
            def answer() -> Array:
                return self._digest(self._function(*map(np.copy, arguments)))

            now = answer()
            change = np.linalg.norm(now - then) - SIGNIFICANT * (rounding + self._noise * np.sqrt(then.size))
            if not (change <= 0 or any(change <= SIGNIFICANT * np.linalg.norm(answer() - now) for _ in range(3))):
                raise RuntimeError(f"{self._what} has changed since this result was found: call modes before changing "
                                   "it, or use ssr.inspect with the function that belongs to the result")
        self._trusted = True
