"""Run the benchmarks, and print the tables of docs/performance.md. Needs the dask and opensees extras."""

import argparse
import os

# Before NumPy loads, so that both sides, and any workers, have one BLAS thread.
os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")

import growth
import speed
from timing import record_set

if __name__ == "__main__":
    names = [*speed.ALL, "growth"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--records", metavar="FOLDER", help="the FEMA P695 far-field set; by default 44 synthetic records"
    )
    parser.add_argument("--only", nargs="+", choices=names, default=names)
    options = parser.parse_args()
    records = record_set(options.records)
    print("| Work | Peer | Ours (s) | Peer (s) | Ratio | Target | Answers |\n|---|---|--:|--:|--:|--:|---|")
    for name in (name for name in options.only if name in speed.ALL):
        for row in speed.ALL[name](records):
            print(row, flush=True)
    if "growth" in options.only:
        print()
        growth.report()
