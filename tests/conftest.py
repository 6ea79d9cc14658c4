import os

# On few cores OpenBLAS's threads spin against XLA's, and small solves take far longer.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
