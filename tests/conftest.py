"""Settings for the whole test run."""

import os

# The test workers already fill the cores. OpenBLAS's own threads would only spin against them.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
