"""Measures nrq beside other codecs. docs/benchmarks.md gives the method."""

import os

# Before NumPy loads. BLAS's threads spin after a score is worked out, and would count as the next codec's CPU time.
os.environ.update(OPENBLAS_NUM_THREADS="1", VECLIB_MAXIMUM_THREADS="1")
