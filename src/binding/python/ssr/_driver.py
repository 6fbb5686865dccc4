"""What the drivers share: nodes, symmetries, the test for duplicates, and the directory."""
import inspect
from dataclasses import dataclass, field
from pathlib import Path
from typing import Callable, Generic, Iterable, Optional, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from . import _arrays as arrays
from ._arrays import Shape, read
from ._library import Address, Array, Callback, Handle, Object
from ._options import file_name
from ._problem import Problem

Map = Callable[[Array], ArrayLike]
# A function of C that gives a driver a callback.
Setter = Callable[[Handle, Callback], None]
# A NumPy array, or a vector of petsc4py.
State = TypeVar("State")


class Source:
    """The problem that nodes belong to. Their copies share it, and a pickle has none."""

    def __init__(self, problem: Optional[Problem]) -> None:
        self.problem = problem

    def __deepcopy__(self, _: object) -> "Source":
        return self

    def __getstate__(self) -> dict[str, None]:
        return {"problem": None}


@dataclass(eq=False)
class Node(Generic[State]):
    """A stationary point. With symmetries it stands for its class, which has `copies` points."""

    x: State = field(repr=False)
    index: int
    zero_modes: int
    energy: float
    copies: int
    _source: Source = field(repr=False, default=Source(None))


def exp(logarithm: float) -> float:
    with np.errstate(over="ignore"):
        return float(np.exp(logarithm))


def add_symmetries(add: Setter, driver: Object, symmetries: Iterable[Map], shape: Shape) -> None:
    if callable(symmetries):
        raise TypeError("symmetries must be a list of functions, not one function")
    for number, given in enumerate(symmetries):
        what = f"symmetries[{number}]"

        def apply(x: Address, image: Address, symmetry: Map = given, what: str = what) -> None:
            arrays.write(image, arrays.shaped(symmetry(read(x, shape)), shape, f"{what}(x)"))

        arrays.function(given, what)
        add(driver, driver.callback("BridgeSymmetry", what, apply))


def set_same(setter: Setter, driver: Object, same: Optional[Callable[..., bool]], shape: Shape) -> None:
    if same is None:
        return
    test = arrays.function(same, "same")
    parameters = inspect.signature(test).parameters.values()
    # A third parameter with a default, as np.allclose has, is not meant for the tolerance.
    wanted = 3 if sum(p.default is p.empty and p.kind <= p.POSITIONAL_OR_KEYWORD for p in parameters) > 2 else 2

    def compare(x: Address, y: Address, tolerance: float) -> bool:
        return bool(test(*(read(x, shape), read(y, shape), tolerance)[:wanted]))

    setter(driver, driver.callback("BridgeSame", "same", compare))


def directory(given: object) -> Optional[Path]:
    """As an absolute path, since a callback may change the working directory."""
    name = file_name(given, "directory")
    return None if name is None else Path(name).absolute()
