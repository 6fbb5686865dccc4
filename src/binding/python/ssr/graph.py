"""The solution landscape of a NumPy problem."""
import json
import os
import shutil
import tempfile
import weakref
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Callable, Iterable, Optional, Protocol, Union

import numpy as np
from numpy.typing import ArrayLike

from . import _driver
from ._arrays import read, whole
from ._library import Array, Callback, Handle, Integers, Object, Text, bind, create, integer
from ._problem import Problem


class C(Protocol):
    def SSRLandscapeSetFromOptions(self, landscape: Handle) -> None: ...
    def SSRLandscapeSetDirectory(self, landscape: Handle, path: Text) -> None: ...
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


@dataclass(eq=False)
class Node:
    """A stationary point. With symmetries it stands for its class, which has `copies` points."""

    x: Array = field(repr=False)
    index: int
    zero_modes: int
    energy: float
    copies: int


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
        with np.errstate(over="ignore"):
            return float(np.exp(self.log_prefactor))


@dataclass(eq=False)
class Graph:
    """What `landscape` found.

    nodes: the stationary points.
    edges: pairs (i, j), each an `Edge`, for a search that led from nodes[i] to nodes[j].
    converged: whether a point of index k was found.
    complete: whether the searches ran out before the budget did.
    euler_sum: the sum of copies * (-1)**index, or None where it says nothing.
    directory: where the landscape is stored. A temporary one goes away with the graph.
    """

    nodes: list[Node]
    edges: list[Edge]
    converged: bool
    complete: bool
    euler_sum: Optional[int]
    directory: Path
    _stored: dict[str, Any] = field(repr=False)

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
        from .draw import of_landscape, write
        shape = self.nodes[0].x.shape if self.nodes else None
        write(of_landscape(self._stored, lambda node: self.nodes[node["id"]].x, style, shape), path)


def _node(search: Object, number: int, problem: Problem) -> Node:
    c.SSRLandscapeGetState(search, number, problem.x)
    return Node(read(problem.x, problem.shape), *c.SSRLandscapeGetNode(search, number),
                c.SSRLandscapeGetCopies(search, number))


def _edge(search: Object, number: int) -> Edge:
    edge = Edge(c.SSRLandscapeGetEdge(search, number))
    edge.kind, edge.barrier, edge.log_prefactor = c.SSRLandscapeGetEdgeInfo(search, number)
    return edge


def _explore(search: Object, problem: Problem, directory: Path) -> Graph:
    c.SSRLandscapeSetDirectory(search, directory)
    c.SSRLandscapeSetProgress(search, False)
    with problem.configured((search, c.SSRLandscapeSetFromOptions)):
        c.SSRLandscapeSolve(search, problem.solver, problem.x)
    nodes, edges = c.SSRLandscapeGetSize(search)
    euler_sum, applies = c.SSRLandscapeGetEulerSum(search)
    return Graph([_node(search, number, problem) for number in range(nodes)],
                 [_edge(search, number) for number in range(edges)], *c.SSRLandscapeGetOutcome(search),
                 euler_sum if applies else None, directory, json.loads((directory / "landscape.json").read_bytes()))


def landscape(gradient: Callable[[Array], ArrayLike], x0: ArrayLike, k: int, symmetries: Iterable[_driver.Map] = (),
              same: Optional[Callable[..., bool]] = None, directory: Union[str, "os.PathLike[str]", None] = None,
              **keywords: object) -> Graph:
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
