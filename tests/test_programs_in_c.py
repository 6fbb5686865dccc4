"""Runs each tests/*/test_*.c on the rank counts that its `Ranks:` line names, and looks for leaks."""
import re

import pytest

from harness import ROOT, run

CASES = [(f"{source.parent.name}/{source.stem}", int(ranks)) for source in sorted(ROOT.glob("tests/*/test_*.c"))
         for ranks in re.search(r"Ranks:([ \d]+)", source.read_text()).group(1).split()]


@pytest.mark.parametrize("name, ranks", CASES)
def test_c(name, ranks, tmp_path):
    done = run(f"build/tests/{name}", "-malloc_dump", ranks=ranks, cwd=tmp_path)
    assert re.search(r"^[1-9]\d* checks held$", done.stdout, re.M), done.stdout
    assert not re.search(r"^\[ *\d+\] ?\d+ bytes", done.stdout + done.stderr, re.M), done.stdout + done.stderr
