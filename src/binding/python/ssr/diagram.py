"""The states of a problem, and their indices, as a parameter changes."""
import ctypes
import inspect
import os
from contextlib import nullcontext
from dataclasses import dataclass, field
from pathlib import Path
from types import SimpleNamespace
from typing import Callable, ContextManager, Generic, Iterable, Mapping, Optional, Protocol, TypeVar, Union

import numpy as np
from numpy.typing import ArrayLike

from . import _arrays as arrays
from . import _driver
from ._library import Array, Callback, Enum, Function, Handle, Integers, Object, Pointer, Text, bind, create
from ._problem import Problem

X = TypeVar("X")  # a state: an array, or a PETSc.Vec
KINDS = ("fold", "branch")
ENDS = ("open", "range", "event", "loop", "unbounded", "lost")


class C(Protocol):
    def SSRContinuationSetFromOptions(self, c: Handle) -> None: ...
    def SSRContinuationSetParameter(self, c: Handle, name: str, setter: Callback) -> None: ...
    def SSRContinuationSetRange(self, c: Handle, first: float, last: float) -> None: ...
    def SSRContinuationGetRange(self, c: Handle) -> tuple[float, float]: ...
    def SSRContinuationSetSearch(self, c: Handle, k: int) -> None: ...
    def SSRContinuationSetDirectory(self, c: Handle, directory: Text) -> None: ...
    def SSRContinuationGetDirectory(self, c: Handle) -> str: ...
    def SSRContinuationSetProgress(self, c: Handle, show: bool) -> None: ...
    def SSRContinuationAddSymmetry(self, c: Handle, map: Callback) -> None: ...
    def SSRContinuationSetSameTest(self, c: Handle, same: Callback) -> None: ...
    def SSRContinuationSetStateFormat(self, c: Handle, extension: str, write: Pointer, read: Callback) -> None: ...
    def SSRContinuationSolve(self, c: Handle, ssr: Handle, x: Handle) -> None: ...
    def SSRContinuationGetOutcome(self, c: Handle) -> tuple[bool, bool, str]: ...
    def SSRContinuationGetSize(self, c: Handle) -> tuple[int, int]: ...
    def SSRContinuationGetBranch(self, c: Handle, branch: int) -> tuple[int, Enum, Enum]: ...

    def SSRContinuationGetPoint(self, c: Handle, branch: int, point: int,
                                x: Handle) -> tuple[float, int, int, float, float, int]: ...

    def SSRContinuationGetEvent(self, c: Handle, event: int) -> tuple[Enum, int, int, int, int]: ...
    def SSRContinuationComputeStates(self, c: Handle, p: float) -> int: ...
    def SSRContinuationGetState(self, c: Handle, state: int, x: Handle) -> tuple[int, int, int, float, int]: ...
    def SSRContinuationGetWork(self, c: Handle) -> tuple[int, int, int]: ...


c: C = bind(C)


@dataclass(eq=False)
class State(Generic[X]):
    """A stationary point on `branches[branch]`. With symmetries it stands for its class, which has `copies` points."""

    x: X = field(repr=False)
    p: float
    index: int
    zero_modes: int
    energy: float
    copies: int
    branch: int


@dataclass(eq=False)
class Event(Generic[X]):
    """A "fold" or a "branch" point. It is this point of `branches[branch]`, and `indices` are those on either side."""

    kind: str
    p: float
    indices: tuple[int, int]
    branch: int
    point: int
    x: X = field(repr=False)


@dataclass(eq=False)
class Branch(Generic[X]):
    """The points of a branch in their order.

    norm: the root mean square of each x.
    event: for each point that is one, its number in the diagram's `events`, and else -1.
    ends: why it ends at its first and at its last point: "range", "event" (the way beyond is another branch's),
        "loop", "unbounded", "lost", or "open" if the budget was spent.
    """

    ends: tuple[str, str]
    p: Array = field(repr=False)
    index: Integers = field(repr=False)
    zero_modes: Integers = field(repr=False)
    energy: Array = field(repr=False)
    norm: Array = field(repr=False)
    event: Integers = field(repr=False)
    x: list[X] = field(repr=False)


class Source(Generic[X]):
    """The driver that made a diagram. Copies of the diagram share it, and a pickle leaves it behind.

    `room()` gives a vector to fill, and a function that then gives the state. The problem works inside `context()`.
    """

    def __init__(self, driver: Object, room: Callable[[], tuple[Handle, Callable[[], X]]], problem: object,
                 context: Callable[[], ContextManager[object]] = nullcontext) -> None:
        self.driver, self.room, self.problem, self.context = driver, room, problem, context

    def __deepcopy__(self, _: object) -> "Source[X]":
        return self

    def __reduce__(self) -> tuple[type[None], tuple[()]]:
        return type(None), ()


@dataclass(eq=False)
class Diagram(Generic[X]):
    """What a continuation found.

    branches, events: lists of `Branch` and of `Event`. Each event is listed once.
    converged: whether there is a branch.
    complete: whether every branch was followed to its end; `message` says so, or why not.
    parameter, range: the parameter's name, and its first and last value.
    directory: where the diagram is stored, or None.
    """

    branches: list[Branch[X]] = field(repr=False)
    events: list[Event[X]]
    converged: bool
    complete: bool
    message: str
    parameter: str
    range: tuple[float, float]
    gradient_evaluations: int
    hessian_evaluations: int
    factorizations: int
    directory: Optional[Path]
    _source: Optional[Source[X]] = field(repr=False)

    def at(self, p: float) -> list[State[X]]:
        """Every state at p, each computed there and with its index measured.

        This calls your functions again, and raises RuntimeError if they have changed, or after pickling.
        """
        source, p, states = self._source, arrays.number(p, "p"), []
        if source is None:
            raise RuntimeError("this diagram has been pickled, and has no solver: use its branches, or continue it")
        with source.context():
            count = c.SSRContinuationComputeStates(source.driver, p)
        for number in range(count):
            vector, take = source.room()
            branch, index, zero_modes, energy, copies = c.SSRContinuationGetState(source.driver, number, vector)
            states.append(State(take(), p, index, zero_modes, energy, copies, branch))
        return states

    def draw(self, path: Union[str, "os.PathLike[str]", None], measure: Union[str, Callable[[X], float]] = "norm",
             label: Optional[str] = None) -> None:
        """Draws "norm", "energy" or measure(x) against the parameter, into a .png, .svg or .pdf file.

        It needs matplotlib. On several ranks, all call it, and all but one pass None for the path.
        """
        if not callable(measure) and measure not in ("norm", "energy"):
            raise ValueError(f'measure must be "norm", "energy" or a function of x, not {measure!r}')
        heights = [np.array([measure(x) for x in branch.x], float) if callable(measure) else getattr(branch, measure)
                   for branch in self.branches]
        if path is None:
            return
        from .draw import branches, write
        curves = [branches.Curve(b.p, height, b.index, ["" if e < 0 else self.events[e].kind for e in b.event], b.ends)
                  for b, height in zip(self.branches, heights)]
        write(branches.draw(curves, self.parameter, label or ("" if callable(measure) else measure)), path)


def _branch(source: Source[X], number: int) -> Branch[X]:
    count, first, last = c.SSRContinuationGetBranch(source.driver, number)
    rows, states = [], []
    for point in range(count):
        vector, take = source.room()
        rows.append(c.SSRContinuationGetPoint(source.driver, number, point, vector))
        states.append(take())
    p, index, zero_modes, energy, norm, event = (np.array(column) for column in zip(*rows))
    return Branch((ENDS[first], ENDS[last]), p, index, zero_modes, energy, norm, event, states)


def diagram_of(source: Source[X], parameter: str) -> Diagram[X]:
    driver = source.driver
    counts, directory = c.SSRContinuationGetSize(driver), c.SSRContinuationGetDirectory(driver)
    branches = [_branch(source, number) for number in range(counts[0])]
    events = [Event(KINDS[kind], float(branches[b].p[point]), (before, after), b, point, branches[b].x[point])
              for kind, b, point, before, after in (c.SSRContinuationGetEvent(driver, e) for e in range(counts[1]))]
    return Diagram(branches, events, *c.SSRContinuationGetOutcome(driver), parameter, c.SSRContinuationGetRange(driver),
                   *c.SSRContinuationGetWork(driver), Path(directory) if directory else None, source)


def prepare(driver: Object, setter: Function, p0: object, p1: object, search: object, directory: object,
            parameter: str) -> None:
    bridge = driver.callback("BridgeParameter", "parameter", setter).function
    driver.kept = pair = (ctypes.c_void_p * 2)(driver.address, id(setter))
    c.SSRContinuationSetParameter(driver, str(parameter), Callback(bridge, pair))
    c.SSRContinuationSetRange(driver, arrays.number(p0, "p0"), arrays.number(p1, "p1"))
    if search is not None and search is not False:
        c.SSRContinuationSetSearch(driver, arrays.whole(search, "search"))
    c.SSRContinuationSetDirectory(driver, _driver.directory(directory))
    c.SSRContinuationSetStateFormat(driver, "npy", None, Callback(None, None))
    c.SSRContinuationSetProgress(driver, False)


def _takes_parameter(function: Function, others: int) -> bool:
    """Unless it has room for no more than the others, or gives the next a default, as a closure in a loop does."""
    try:
        parameters = list(inspect.signature(function).parameters.values())
    except (TypeError, ValueError):
        return True
    after = [p for p in parameters if p.kind <= p.VAR_POSITIONAL][others:]
    return any(p.kind == p.VAR_POSITIONAL for p in parameters) or bool(after and after[0].default is after[0].empty)


def continuation(gradient: Callable[[Array, float], ArrayLike], x0: ArrayLike, p0: float, p1: float,
                 hessian: object = None, search: Optional[int] = None, symmetries: Iterable[_driver.Map] = (),
                 same: Optional[Callable[..., bool]] = None, directory: Union[str, "os.PathLike[str]", None] = None,
                 parameter: str = "p", **keywords: object) -> Diagram[Array]:
    """Corrects x0 to a stationary point at p0, and follows its branch, and all that leave it, between p0 and p1.

    gradient(x, p), hessian(x, p): as in `solve`, with the parameter last. So are hessp, energy, null_space and the
        functions of constraints; those may also do without it. They are called only with p in the range.
    search: searches up to this index, at five values of p, look for branches that are joined to none.
    symmetries, same: as in `landscape`. One branch of each class is then followed.
    directory: where the diagram is stored as it grows; one that is already there is continued.
    parameter: its name, for the picture.
    keywords: those of `solve`, and the continuation's options, such as continuation_max_branches=10.
    """
    for name in keywords.keys() & {"k", "direction", "callback", "levels", "continuation", "continuation_range"}:
        raise TypeError(f"unexpected keyword argument {name!r}: a continuation has no use for it")
    now = SimpleNamespace(p=arrays.number(p0, "p0"))

    def at_p(function: object, others: int = 1, always: bool = False) -> object:
        if not callable(function) or not (always or _takes_parameter(function, others)):
            return function
        call: Function = function
        return lambda *arguments: call(*arguments, now.p)

    keywords.update({name: at_p(keywords[name], others) for name, others in (("hessp", 2), ("energy", 1),
                                                                             ("null_space", 1)) if name in keywords})
    constraints = keywords.get("constraints")
    if isinstance(constraints, Mapping):
        keywords["constraints"] = {key: at_p(part, 1 + (key == "hess")) for key, part in constraints.items()}
    elif isinstance(constraints, (tuple, list)):
        keywords["constraints"] = [at_p(part, 1 + (i == 2)) for i, part in enumerate(constraints)]
    problem = Problem(at_p(gradient, always=True), x0, 0, hessian=at_p(hessian, always=True), **keywords)
    driver, shape, vector = create("SSRContinuationCreate"), problem.shape, arrays.vector(problem.start)
    prepare(driver, lambda p: setattr(now, "p", p), p0, p1, search, directory, parameter)
    _driver.add_symmetries(c.SSRContinuationAddSymmetry, driver, symmetries, shape)
    _driver.set_same(c.SSRContinuationSetSameTest, driver, same, shape)
    with problem.configured((driver, c.SSRContinuationSetFromOptions)):
        c.SSRContinuationSolve(driver, problem.solver, problem.x)
    return diagram_of(Source(driver, lambda: (vector, lambda: arrays.read(vector, shape)), problem), parameter)
