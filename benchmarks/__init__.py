"""Benchmarks, each run as `python -m benchmarks.NAME` on an otherwise idle machine."""

import os

for _name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ.setdefault(_name, "1")
