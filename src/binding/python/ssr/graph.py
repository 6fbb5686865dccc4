"""The solution landscape of a NumPy problem."""
import json
import os
import shutil
import tempfile
import weakref
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Callable, Generic, Iterable, Optional, Protocol, Union

import numpy as np
from numpy.typing import ArrayLike

from . import _driver
from ._arrays import read, whole
from ._driver import Node, Source, State
from ._library import Address, Array, Callback, Handle, Integers, Object, Text, bind, create, integer
from ._problem import Problem


class C(Protocol):
    def SSRLandscapeSetFromOptions(self, landscape: Handle) -> None: ...
    def SSRLandscapeSetDirectory(self, landscape: Handle, path: Text) -> None: ...
    def SSRLandscapeGetDirectory(self, landscape: Handle) -> str: ...
    def SSRLandscapeSetProgress(self, landscape: Handle, show: bool) -> None: ...
    def SSRLandscapeAddSymmetry(self, landscape: Handle, map: Callback) -> None: ...
    def SSRLandscapeSetSameTest(self, landscape: Handle, same: Callback) -> None: ...
    def SSRLandscapeSolve(self, landscape: Handle, ssr: Handle, x: Handle) -> None: ...
    def SSRLandscapeGetOutcome(self, landscape: Handle) -> tuple[bool, bool]: ...
    def SSRLandscapeGetEulerSum(self, landscape: Handle) -> tuple[int, bool]: ...
    def SSRLandscapeGetSize(self, landscape: Handle) -> tuple[int, int]: ...
    def SSRLandscapeGetNode(self, landscape: Handle, id: int) -> tuple[int, int, float]: ...
    def SSRLandscapeGetCopies(self, landscape: Handle, id: int) -> int: ...
    def SSRLandscapeGetState(self, landscape: Handle, id: int, x: Handle) -> None: ...
    def SSRLandscapeGetEdge(self, landscape: Handle, edge: int) -> tuple[int, int]: ...
    def SSRLandscapeGetEdgeInfo(self, landscape: Handle, edge: int) -> tuple[str, float, float]: ...

    def SSRFindLowestRoute(self, nodes: int, energies: Array, edges: int, ends: Integers, start: int, goal: int,
                           route: Integers) -> int: ...


c: C = bind(C)


class Edge(tuple[int, int]):
    """The pair (i, j) of a search that led from nodes[i] to nodes[j].

    kind: "up", "down", or "descent" for the way down from a saddle of index 1.
    barrier, prefactor, log_prefactor: of the way back over a descent's saddle, as `ssr.rate` has them; otherwise NaN.
    """

    kind: str
    barrier: float
    log_prefactor: float

    @property
    def prefactor(self) -> float:
        """exp(log_prefactor), which may overflow or underflow."""
        return _driver.exp(self.log_prefactor)


@dataclass(eq=False)
class Graph(Generic[State]):
    """What `landscape` found.

    nodes: the stationary points.
    edges: pairs (i, j), each an `Edge`, for a search that led from nodes[i] to nodes[j].
    converged: whether a point of index k was found.
    complete: whether the searches ran out before the budget did.
    euler_sum: the sum of copies * (-1)**index, or None where it says nothing.
    directory: where the landscape is stored. A temporary one goes away with the graph.
    """

    nodes: list[Node[State]]
    edges: list[Edge]
    converged: bool
    complete: bool
    euler_sum: Optional[int]
    directory: Path
    _stored: Optional[dict[str, Any]] = field(repr=False, default=None)

    def route(self, i: int, j: int) -> list[int]:
        """The nodes from i to j, joined by descents, on the way whose highest saddle is lowest. It needs energies.

        The list is empty if the landscape has no such way.
        """
        ends = np.array([edge for edge in self.edges if edge.kind == "descent"], int)
        route = np.empty(len(self.nodes), integer())
        count = c.SSRFindLowestRoute(len(route), np.array([node.energy for node in self.nodes]), len(ends), ends,
                                     whole(i, "i"), whole(j, "j"), route)
        return [int(node) for node in route[:count]]

    def draw(self, path: Union[str, "os.PathLike[str]"], style: str = "auto") -> None:
        """Draws the landscape into a .png, .svg or .pdf file. It needs matplotlib.

        The style is auto, field, director, density, atoms or disconnectivity.
        """
        from .draw import figure, of_landscape, write
        states = [np.asarray(node.x) for node in self.nodes] if self._stored else []
        write(of_landscape(self._stored, lambda node: states[node["id"]], style, states[0].shape if states else None)
              if self._stored else figure(self.directory, style), path)


def _edge(search: Object, number: int) -> Edge:
    edge = Edge(c.SSRLandscapeGetEdge(search, number))
    edge.kind, edge.barrier, edge.log_prefactor = c.SSRLandscapeGetEdgeInfo(search, number)
    return edge


def graph_of(search: Object, x: Address, state: Callable[[Address], State], source: Source) -> Graph[State]:
    """What the driver found last. Each node passes through x, and `state` copies that."""
    def node(number: int) -> Node[State]:
        c.SSRLandscapeGetState(search, number, x)
        return Node(state(x), *c.SSRLandscapeGetNode(search, number), c.SSRLandscapeGetCopies(search, number), source)

    nodes, edges = c.SSRLandscapeGetSize(search)
    euler_sum, applies = c.SSRLandscapeGetEulerSum(search)
    return Graph([node(number) for number in range(nodes)], [_edge(search, number) for number in range(edges)],
                 *c.SSRLandscapeGetOutcome(search), euler_sum if applies else None,
                 Path(c.SSRLandscapeGetDirectory(search)))


def _explore(search: Object, problem: Problem, directory: Path) -> Graph[Array]:
    c.SSRLandscapeSetDirectory(search, directory)
    c.SSRLandscapeSetProgress(search, False)
    with problem.configured((search, c.SSRLandscapeSetFromOptions)):
        c.SSRLandscapeSolve(search, problem.solver, problem.x)
    graph = graph_of(search, problem.x.address, lambda x: read(x, problem.shape), Source(problem))
    graph._stored = json.loads((directory / "landscape.json").read_bytes())
    return graph


def landscape(gradient: Callable[[Array], ArrayLike], x0: ArrayLike, k: int, symmetries: Iterable[_driver.Map] = (),
              same: Optional[Callable[..., bool]] = None, directory: Union[str, "os.PathLike[str]", None] = None,
              **keywords: object) -> Graph[Array]:
    """Finds a point of index k from x0, and from there the stationary points up to that index.

    symmetries: functions that map x to its image, linear or affine, and generate a finite group. Each class of points
        is then one node.
    same(x, y) or same(x, y, tolerance): whether two points are one, for a symmetry that is no finite group.
    directory: where the landscape is stored as it grows; one that is already there is continued.
    keywords: those of `solve`, and the landscape's options, such as landscape_max_nodes=100.
    """
    if "landscape" in keywords:
        raise TypeError("unexpected keyword argument 'landscape': use directory")
    problem, search = Problem(gradient, x0, k, **keywords), create("SSRLandscapeCreate")
    _driver.add_symmetries(c.SSRLandscapeAddSymmetry, search, symmetries, problem.shape)
    _driver.set_same(c.SSRLandscapeSetSameTest, search, same, problem.shape)
    if kept := _driver.directory(directory):
        return _explore(search, problem, kept)
    temporary = Path(tempfile.mkdtemp(prefix="ssr-"))
    try:
        graph = _explore(search, problem, temporary)
    except BaseException:
        shutil.rmtree(temporary, ignore_errors=True)
        raise
    weakref.finalize(graph, shutil.rmtree, temporary, ignore_errors=True)
    return graph
