"""What tests of several layers ask for, and the plain line of totals that ends a run."""
import pytest

from harness import ENV


@pytest.fixture
def same_rounding(monkeypatch):
    """PETSc 3.21 and later sum in another order where vectors happen to lie side by side in memory."""
    monkeypatch.setitem(ENV, "PETSC_OPTIONS", "-vec_mdot_use_gemv 0 -vec_maxpy_use_gemv 0")


def pytest_unconfigure(config):
    reporter = config.pluginmanager.get_plugin("terminalreporter")
    if reporter and not hasattr(config, "workerinput"):
        count = {key: len(reporter.stats.get(key, [])) for key in ("passed", "failed", "error", "skipped")}
        skipped = f", {count['skipped']} skipped" if count["skipped"] else ""
        print(f"{count['passed']} passed, {count['failed'] + count['error']} failed{skipped}")
