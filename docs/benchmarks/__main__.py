"""`make bench [ONLY="speed scale"]`: measure on one thread, and print Markdown tables."""

import importlib
import os
import sys

# Before NumPy loads, and inherited by the processes that measure memory.
os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")
os.environ.setdefault("TQDM_DISABLE", "1")

PARTS = ["table_one", "speed", "scale", "proofs", "quality", "vector", "reproduction"]

if __name__ == "__main__":
    from wsnlab.experiments.record import manifest

    if not set(sys.argv[1:]) <= set(PARTS):
        sys.exit(f"choose among: {' '.join(PARTS)}")
    print(manifest.machine(), manifest.versions(), sep="\n")
    for part in sys.argv[1:] or PARTS:
        importlib.import_module(f"docs.benchmarks.{part}").main()
