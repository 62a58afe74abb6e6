"""Settings for the whole test run."""

import os

import pytest

# The test workers already fill the cores. OpenBLAS's own threads would only spin against them.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

SLOW_FILES = (
    "test_how_to.py",
    "test_manual.py",
    "test_enumeration.py",
    "test_study_enumeration.py",
    "test_notebooks.py",
    "test_every_page.py",
)


def pytest_collection_modifyitems(items):
    """Run the slowest files first, so that no worker is left with one of them at the end."""
    items.sort(key=lambda item: item.path.name not in SLOW_FILES)


@pytest.fixture(scope="module")
def on_one_core():
    """Run a module's solves on one core. The test workers fill the others, and no plan changes."""
    from pitwise.models.solver.parallel import using_cores

    with using_cores(1):
        yield
