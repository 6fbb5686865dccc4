"""Draws a landscape with the Python package's drawing code, from a checkout in which nothing is built."""
import runpy
import sys
from pathlib import Path

sys.path.append(str(Path(__file__).resolve().parents[2] / "src" / "binding" / "python" / "ssr"))
del sys.path[0]  # this file would pass for the package
runpy.run_module("draw", run_name="__main__")
