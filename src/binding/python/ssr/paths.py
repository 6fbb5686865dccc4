"""The barrier between two states, the path over it, and the rate."""
import os
from dataclasses import dataclass, field
from typing import Callable, Generic, Iterable, Optional, Protocol, Sequence, Union

import numpy as np
from numpy.typing import ArrayLike

from . import _arrays as arrays
from . import _driver
from ._arrays import read, shaped, write
from ._driver import Node, Source, State
from ._library import Address, Array, Callback, Handle, Object, Text, bind, create
from ._problem import Problem, addresses
from ._solver import c as solver
from .saddle import Result, solver_of


class C(Protocol):
    def SSRPathSetFromOptions(self, path: Handle) -> None: ...
    def SSRPathSetDirectory(self, path: Handle, directory: Text) -> None: ...
    def SSRPathSetProgress(self, path: Handle, show: bool) -> None: ...
    def SSRPathSetGuess(self, path: Handle, count: int, states: Sequence[Handle]) -> None: ...
    def SSRPathSetInterpolation(self, path: Handle, interpolate: Callback) -> None: ...
    def SSRPathSetAlignment(self, path: Handle, align: Callback) -> None: ...
    def SSRPathSetSameTest(self, path: Handle, same: Callback) -> None: ...
    def SSRPathSolve(self, path: Handle, ssr: Handle, a: Handle, b: Handle) -> None: ...
    def SSRPathGetOutcome(self, path: Handle) -> tuple[bool, str]: ...
    def SSRPathGetBarrier(self, path: Handle) -> tuple[float, int]: ...
    def SSRPathGetSize(self, path: Handle) -> tuple[int, int]: ...
    def SSRPathGetNode(self, path: Handle, node: int) -> tuple[int, int, int]: ...
    def SSRPathGetImage(self, path: Handle, image: int) -> tuple[Address, float, float]: ...
    def SSRPathGetWork(self, path: Handle) -> tuple[int, int, int]: ...

    def SSRDuplicate(self, ssr: Handle) -> Object: ...
    def SSRComputeRate(self, minimum: Handle, saddle: Handle, kT: float) -> tuple[float, float]: ...


c: C = bind(C)


@dataclass(eq=False)
class Path(Generic[State]):
    """What `connect` found.

    connected: whether the nodes join the two ends. `message` says why not.
    nodes: minimum, saddle, ..., minimum. If the ends are not connected, two minima in a row have a gap between them.
    saddle: the highest saddle among the nodes, or None.
    barrier: its height above the first minimum; 0 if the ends are one minimum, and NaN if they are not connected.
    s, images, energies: the profile by arc length. The nodes are the images at `places`. Without the function
        `energy`, the energies are the integral of the gradient from the first minimum.
    searches, gradient_evaluations, hessian_evaluations: the searches for saddles, and all calls.
    """

    connected: bool
    message: str
    barrier: float
    saddle: Optional[Node[State]]
    nodes: list[Node[State]] = field(repr=False)
    places: list[int] = field(repr=False)
    s: Array = field(repr=False)
    images: list[State] = field(repr=False)
    energies: Array = field(repr=False)
    searches: int
    gradient_evaluations: int
    hessian_evaluations: int

    def draw(self, path: Union[str, "os.PathLike[str]"], style: str = "auto") -> None:
        """Draws the profile, with the states above it, into a .png, .svg or .pdf file. It needs matplotlib.

        The style is auto, field, director, density or atoms. Only NumPy's states are shown.
        """
        from .draw import of_path, write
        images = [dict(s=s, energy=energy, x=x) for s, energy, x in zip(self.s, self.energies, self.images)]
        stored = dict(connected=self.connected, barrier=self.barrier, grid=None, images=images,
                      nodes=[dict(image=place, index=node.index) for place, node in zip(self.places, self.nodes)],
                      saddle=self.nodes.index(self.saddle) if self.saddle else None)
        first = self.images[0] if self.images else None
        shape = first.shape if isinstance(first, np.ndarray) else None
        write(of_path(stored, lambda image: None if shape is None else image["x"], style, shape), path)


@dataclass
class Rate:
    """rate = prefactor * exp(-barrier / kT). The logarithms hold where the numbers overflow or underflow."""

    log_prefactor: float
    log_rate: float

    @property
    def prefactor(self) -> float:
        """exp(log_prefactor)."""
        return _driver.exp(self.log_prefactor)

    @property
    def rate(self) -> float:
        """exp(log_rate)."""
        return _driver.exp(self.log_rate)


def path_of(driver: Object, state: Callable[[Address], State], source: Source) -> Path[State]:
    """What the driver found last. `state` copies a vector."""
    count, size = c.SSRPathGetSize(driver)
    profile = [c.SSRPathGetImage(driver, image) for image in range(size)]
    images, (s, energies) = [state(x) for x, _, _ in profile], np.reshape([row[1:] for row in profile], (size, 2)).T
    found = [c.SSRPathGetNode(driver, node) for node in range(count)]
    nodes = [Node(images[place], index, zero, float(energies[place]), 1, source) for place, index, zero in found]
    barrier, top = c.SSRPathGetBarrier(driver)
    return Path(*c.SSRPathGetOutcome(driver), barrier, nodes[top] if top >= 0 else None, nodes,
                [place for place, _, _ in found], s, images, energies, *c.SSRPathGetWork(driver))


def _set_guess(driver: Object, guess: object, shape: arrays.Shape) -> None:
    given = arrays.real(guess, "guess")
    states = [arrays.vector(shaped(x, shape, "a state of guess"))
              for x in (given[None] if given.shape in (shape, ()) else given)]
    c.SSRPathSetGuess(driver, len(states), states)


def _set_interpolation(driver: Object, interpolate: object, shape: arrays.Shape) -> None:
    between = arrays.function(interpolate, "interpolate")

    def fill(a: Address, b: Address, count: int, targets: int) -> None:
        images = arrays.real(between(read(a, shape), read(b, shape), count), "interpolate(a, b, count)")
        if images.shape[:1] != (count,):
            raise ValueError(f"interpolate(a, b, count) must give {count} images, without a and b")
        for target, image in zip(addresses(targets, count), images):
            write(target, shaped(image, shape, "an image of interpolate(a, b, count)"))

    c.SSRPathSetInterpolation(driver, driver.callback("BridgeInterpolate", "interpolate", fill))


def _set_alignment(driver: Object, align: object, shape: arrays.Shape) -> None:
    moved = arrays.function(align, "align")
    c.SSRPathSetAlignment(driver, driver.callback("BridgeAlign", "align", lambda reference, x: write(
        x, shaped(moved(read(reference, shape), read(x, shape)), shape, "align(reference, x)"))))


def connect_problem(problem: Problem, b: object, guess: object = None, interpolate: object = None, align: object = None,
                    same: Optional[Callable[..., bool]] = None, directory: object = None,
                    prepare: Optional[Callable[[Object], None]] = None) -> Path[Array]:
    """`connect`, for a problem that starts at the first end. `prepare` may set more on the C object."""
    driver, shape = create("SSRPathCreate"), problem.shape
    end = arrays.vector(shaped(b, shape, "b"))
    for setter, value in (_set_guess, guess), (_set_interpolation, interpolate), (_set_alignment, align):
        if value is not None:
            setter(driver, value, shape)
    _driver.set_same(c.SSRPathSetSameTest, driver, same, shape)
    c.SSRPathSetDirectory(driver, _driver.directory(directory))
    c.SSRPathSetProgress(driver, False)
    if prepare:
        prepare(driver)
    with problem.configured((driver, c.SSRPathSetFromOptions)):
        c.SSRPathSolve(driver, problem.solver, problem.x, end)
    return path_of(driver, lambda x: read(x, shape), Source(problem))


def connect(gradient: Callable[[Array], ArrayLike], a: ArrayLike, b: ArrayLike, hessian: object = None, *,
            guess: Union[ArrayLike, Iterable[ArrayLike], None] = None,
            interpolate: Optional[Callable[[Array, Array, int], ArrayLike]] = None,
            align: Optional[Callable[[Array, Array], ArrayLike]] = None, same: Optional[Callable[..., bool]] = None,
            directory: Union[str, "os.PathLike[str]", None] = None, **keywords: object) -> Path[Array]:
    """Relaxes a and b to minima, and joins these by saddles of index 1. Not to connect is no error.

    No search can prove that a path is the lowest: `guess` and path_tries=10 look for others.

    guess: a state, or a list of states, near which the path is thought to pass.
    interpolate(a, b, count): so many images between two minima, in place of the straight line.
    align(reference, x): x, moved by symmetries as near to the reference as it gets. By default x slides along
        `null_space`.
    same(x, y) or same(x, y, tolerance): whether two aligned points are one.
    directory: where the work is stored as it grows; what is already there is used.
    keywords: those of `solve`, and the path's options, such as path_max_searches=100 or path_progress=True.
    """
    for name, hint in dict(k="a path's saddles have index 1", direction="use guess", path="use directory").items():
        if name in keywords:
            raise TypeError(f"unexpected keyword argument {name!r}: {hint}")
    return connect_problem(Problem(gradient, a, 1, hessian=hessian, **keywords), b, guess, interpolate, align, same,
                           directory)


def _solver_at(point: object, what: str) -> tuple[Object, object]:
    """A solver that has judged the point, and what must live as long as it is used."""
    if isinstance(point, Result):
        problem = solver_of(point)
        return problem.solver, problem
    if not isinstance(point, Node):
        raise TypeError(f"{what} must be a result or a node, not {type(point).__name__}")
    source = point._source.problem
    if source is None:
        raise RuntimeError(f"the {what} has no solver, as after pickling: use ssr.inspect at its x")
    source.distrust()
    copy, x = c.SSRDuplicate(source.solver), arrays.vector(point.x)
    solver.SSRInspect(copy, x)
    return copy, x


def rate(minimum: Union[Result, Node[Array]], saddle: Union[Result, Node[Array]], kT: float) -> Rate:
    """The harmonic rate at which x' = -inv(mass) gradient, with noise, leaves a minimum over a saddle of index 1.

    Each is a result, or a node of a path or a landscape. Their zero modes must match. It is the rate of the discrete
    system, which for a field in two or three dimensions does not converge with the mesh.
    """
    low, top = _solver_at(minimum, "minimum"), _solver_at(saddle, "saddle")
    return Rate(*c.SSRComputeRate(low[0], top[0], arrays.number(kT, "kT")))
