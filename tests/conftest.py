"""Settings for the whole test run."""

import os
from pathlib import Path

import pytest

# The test workers already fill the cores. OpenBLAS's own threads would only spin against them.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

FIRST = (
    # One worker compiles the search, while the other runs tests that do not need it. Otherwise both
    # would compile the same kernels.
    "api/test_enumeration.py",
    "models/test_proof.py",
    "data/",
    # The slowest files come next, so that no worker is left with one of them at the end.
    "test_notebooks.py",
    "test_manual.py",
    "test_how_to.py",
    "api/study/test_study_enumeration.py",
    "reports/test_every_page.py",
)
"""The files and folders of tests that run before the rest, in this order."""


def pytest_collection_modifyitems(items):
    def turn(item):
        path = item.path.relative_to(Path(__file__).parent).as_posix()
        return next((i for i, start in enumerate(FIRST) if path.startswith(start)), len(FIRST))

    items.sort(key=turn)


@pytest.fixture(scope="module")
def on_one_core():
    """Run a module's solves on one core. The test workers fill the others, and no plan changes."""
    from pitwise.models.solver.parallel import using_cores

    with using_cores(1):
        yield
