"""The drivers on petsc4py's vectors. Their options come from PETSc's database, with the solver's prefix."""
from __future__ import annotations

from typing import TYPE_CHECKING, Callable, ContextManager, Iterable, Protocol

from . import _driver, diagram, graph, paths
from ._arrays import function
from ._library import Address, Handle, Object, Text, bind, create
from ._petsc import handle, wrapper

if TYPE_CHECKING:
    from petsc4py.PETSc import Vec


class C(Protocol):
    def SSRGetOptionsPrefix(self, ssr: Handle) -> str: ...
    def BridgeSetOptionsPrefix(self, reader: Handle, prefix: Text) -> None: ...


c: C = bind(C)


def _copy(x: Address) -> Vec:
    return wrapper("Vec")(x).copy()


def _created(constructor: str, solver: Object) -> Object:
    driver = create(constructor, solver)
    c.BridgeSetOptionsPrefix(driver, c.SSRGetOptionsPrefix(solver) or None)
    return driver


def _of_vectors(given: object, what: str) -> Callable[..., object]:
    call, vec = function(given, what), wrapper("Vec")
    return lambda x, y, *more: call(vec(x), vec(y), *more)


def _declare(driver: Object, add: _driver.Setter, symmetries: Iterable[object], set_same: _driver.Setter,
             same: object) -> None:
    for number, symmetry in enumerate(symmetries):
        what = f"symmetries[{number}]"
        add(driver, driver.callback("BridgeSymmetry", what, _of_vectors(symmetry, what)))
    if same is not None:
        set_same(driver, driver.callback("BridgeSame", "same", _of_vectors(same, "same")))


def connect(solver: Object, a: Vec, b: Vec, guess: Iterable[Vec], align: object, directory: object) -> paths.Path[Vec]:
    states = list(guess)
    driver = _created("SSRPathCreate", solver)
    paths.c.SSRPathSetGuess(driver, len(states), [handle(x, "Vec", "a state of guess", optional=False) for x in states])
    if align is not None:
        paths.c.SSRPathSetAlignment(driver, driver.callback("BridgeAlign", "align", _of_vectors(align, "align")))
    paths.c.SSRPathSetDirectory(driver, _driver.directory(directory))
    paths.c.SSRPathSetProgress(driver, False)
    paths.c.SSRPathSetFromOptions(driver)
    paths.c.SSRPathSolve(driver, solver, handle(a, "Vec", "a", optional=False), handle(b, "Vec", "b", optional=False))
    path = paths.path_of(driver, _copy, _driver.Source(None))
    driver.destroy()
    return path


def landscape(solver: Object, x: Vec, directory: object, symmetries: Iterable[object],
              same: object) -> graph.Graph[Vec]:
    handle(x, "Vec", "x", optional=False)
    driver, start = _created("SSRLandscapeCreate", solver), x.copy()
    _declare(driver, graph.c.SSRLandscapeAddSymmetry, symmetries, graph.c.SSRLandscapeSetSameTest, same)
    graph.c.SSRLandscapeSetDirectory(driver, _driver.directory(directory))
    graph.c.SSRLandscapeSetProgress(driver, False)
    graph.c.SSRLandscapeSetFromOptions(driver)
    graph.c.SSRLandscapeSolve(driver, solver, start.handle)
    found = graph.graph_of(driver, start.handle, _copy, _driver.Source(None))
    driver.destroy()
    return found


def continuation(solver: Object, problem: Callable[[], ContextManager[Vec]], set_parameter: object,
                 values: tuple[float, float], search: object, symmetries: Iterable[object], same: object,
                 directory: object, parameter: str) -> diagram.Diagram[Vec]:
    """The solver works inside `problem()`, which gives the start."""
    driver, setter = _created("SSRContinuationCreate", solver), function(set_parameter, "set_parameter")
    diagram.prepare(driver, setter, *values, search, directory, parameter)
    _declare(driver, diagram.c.SSRContinuationAddSymmetry, symmetries, diagram.c.SSRContinuationSetSameTest, same)
    diagram.c.SSRContinuationSetFromOptions(driver)
    setter(diagram.c.SSRContinuationGetRange(driver)[0])
    with problem() as start:
        diagram.c.SSRContinuationSolve(driver, solver, handle(start, "Vec", "x", optional=False))
        like = start.duplicate()

    def room() -> tuple[Handle, Callable[[], Vec]]:
        state = like.duplicate()
        return state.handle, lambda: state

    return diagram.diagram_of(diagram.Source(driver, room, solver, problem), parameter)
