"""Saddle points of a prescribed Morse index, and the landscapes, paths and branches that they are part of.

`solve`, `inspect`, `landscape`, `connect` and `continuation` take NumPy functions, and `Reflector` a matrix. `SSR`
takes petsc4py's vectors and matrices on any number of ranks, and `ssr.ase.SSR` is an optimizer for ASE.
"""
from . import _library
from ._driver import Node
from .diagram import Diagram, continuation
from .graph import Edge, Graph, landscape
from .levels import Level
from .paths import Path, Rate, connect, rate
from .petsc import SSR
from .saddle import Result, inspect, solve

__all__ = ["Diagram", "Edge", "Graph", "Level", "Node", "Path", "Rate", "Result", "SSR", "connect", "continuation",
           "inspect", "landscape", "rate", "solve"]


def __getattr__(name: str) -> object:
    # The library is loaded only when it is needed, so that ssr.draw works without it.
    if name == "__version__":
        return _library.version()
    # SciPy is needed for this alone.
    if name == "Reflector":
        from .reflector import Reflector
        return Reflector
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
