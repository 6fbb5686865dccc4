"""The solution landscape of a NumPy problem."""
import inspect
import os
import shutil
import tempfile
import weakref
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Callable, Iterable, Optional, Union

from numpy.typing import ArrayLike

from . import _arrays as arrays
from . import _options
from ._arrays import Array, Shape, read
from ._library import Object, call, get
from ._problem import Problem


@dataclass(eq=False)
class Node:
    """A stationary point. With symmetries it stands for its class, which has `copies` points."""

    x: Array = field(repr=False)
    index: int
    zero_modes: int
    energy: float
    copies: int


@dataclass(eq=False)
class Graph:
    """What `landscape` found.

    nodes: the stationary points.
    edges: pairs (i, j), each for a search that led from nodes[i] to nodes[j].
    converged: whether a point of index k was found.
    complete: whether the searches ran out before the budget did.
    euler_sum: the sum of copies * (-1)**index, or None where it says nothing.
    directory: where the landscape is stored. A temporary one goes away with the graph.
    """

    nodes: list[Node]
    edges: list[tuple[int, int]]
    converged: bool
    complete: bool
    euler_sum: Optional[int]
    directory: Path

    def draw(self, path: Union[str, "os.PathLike[str]"], style: str = "auto") -> None:
        """Draws the landscape into a .png, .svg or .pdf file. It needs matplotlib.

        The style is auto, field, director, density, atoms or disconnectivity.
        """
        from .draw import save
        save(self.directory, Path(path), style, self.nodes[0].x.shape if self.nodes else None)


def _add_symmetry(search: Object, number: int, symmetry: Any, shape: Shape) -> None:
    arrays.function(symmetry, f"symmetries[{number}]")

    def apply(x: int, image: int) -> None:
        arrays.write(image, arrays.shaped(symmetry(read(x, shape)), shape, f"symmetries[{number}](x)"))

    call("SSRLandscapeAddSymmetry", search, *search.callback("BridgeSymmetry", number, apply))


def _set_same(search: Object, same: Any, shape: Shape) -> None:
    parameters = inspect.signature(arrays.function(same, "same")).parameters.values()
    # A third parameter with a default, as np.allclose has, is not meant for the tolerance.
    wanted = 3 if sum(p.default is p.empty and p.kind <= p.POSITIONAL_OR_KEYWORD for p in parameters) > 2 else 2

    def compare(x: int, y: int, tolerance: float) -> bool:
        return bool(same(*(read(x, shape), read(y, shape), tolerance)[:wanted]))

    call("SSRLandscapeSetSameTest", search, *search.callback("BridgeSame", "same", compare))


def _node(search: Object, number: int, problem: Problem) -> Node:
    call("SSRLandscapeGetState", search, number, problem.x)
    index, zero_modes, energy = get("SSRLandscapeGetNode", "iir", search, number)
    return Node(read(problem.x, problem.shape), index, zero_modes, energy,
                get("SSRLandscapeGetCopies", "i", search, number))


def _explore(search: Object, problem: Problem, directory: Path, options: dict[str, Any]) -> Graph:
    call("SSRLandscapeSetDirectory", search, directory)
    call("SSRLandscapeSetProgress", search, False)
    with _options.applied(options, SSR=problem.solver, SSRLandscape=search):
        call("SSRLandscapeSolve", search, problem.solver, problem.x)
    nodes, edges = get("SSRLandscapeGetSize", "ii", search)
    converged, complete = get("SSRLandscapeGetOutcome", "ee", search)
    euler_sum, applies = get("SSRLandscapeGetEulerSum", "ie", search)
    return Graph([_node(search, number, problem) for number in range(nodes)],
                 [get("SSRLandscapeGetEdge", "ii", search, number) for number in range(edges)],
                 bool(converged), bool(complete), euler_sum if applies else None, directory)


def landscape(gradient: Callable[[Array], ArrayLike], x0: ArrayLike, k: int,
              symmetries: Iterable[Callable[[Array], ArrayLike]] = (), same: Optional[Callable[..., bool]] = None,
              directory: Union[str, "os.PathLike[str]", None] = None, **keywords: Any) -> Graph:
    """Finds a point of index k from x0, and from there the stationary points up to that index.

    symmetries: functions that map x to its image, linear or affine, and generate a finite group. Each class of points
        is then one node.
    same(x, y) or same(x, y, tolerance): whether two points are one, for a symmetry that is no finite group.
    directory: where the landscape is stored as it grows; one that is already there is continued.
    keywords: those of `solve`, and the landscape's options, such as landscape_max_nodes=100.
    """
    if callable(symmetries):
        raise TypeError("symmetries must be a list of functions, not one function")
    if "landscape" in keywords:
        raise TypeError("unexpected keyword argument 'landscape': use directory")
    stated = {name: keywords.pop(name) for name in inspect.getfullargspec(Problem).kwonlyargs if name in keywords}
    problem, search = Problem(gradient, x0, k, **stated), Object.create("BridgeCreateLandscape")
    for number, symmetry in enumerate(symmetries):
        _add_symmetry(search, number, symmetry, problem.shape)
    if same is not None:
        _set_same(search, same, problem.shape)
    if directory is not None:
        return _explore(search, problem, Path(directory).absolute(), keywords)
    temporary = Path(tempfile.mkdtemp(prefix="ssr-"))
    try:
        graph = _explore(search, problem, temporary, keywords)
    except BaseException:
        shutil.rmtree(temporary, ignore_errors=True)
        raise
    weakref.finalize(graph, shutil.rmtree, temporary, ignore_errors=True)
    return graph
