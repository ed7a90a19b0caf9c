"""Run the benchmarks, and print the tables of docs/performance.md. Needs the dask and opensees extras."""

import argparse
import os
from pathlib import Path

# Before NumPy loads, so that both sides, and any workers, have one BLAS thread.
os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")

import design_growth
import designs
import growth
import nonlinear
import optima
import speed
import tunnel
from timing import print_rows, record_set

ANALYSES = speed.ALL | nonlinear.ALL
GROUPS = [*ANALYSES, "nonlinear_growth", "designs", "lock_in", "tunnel", "growth", "design_growth", "optima"]
SHARED_RECORDS = Path(__file__).resolve().parents[2] / "shared/records/p695"


def parsed_options():
    jobs = list(designs.TARGETS)
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--records",
        metavar="FOLDER",
        type=Path,
        default=SHARED_RECORDS if SHARED_RECORDS.is_dir() else None,
        help="the FEMA P695 far-field set, by default in ../shared/records/p695; "
        "without it, analyses take 44 synthetic records and designs under records are skipped",
    )
    parser.add_argument("--baseline", metavar="FOLDER", help="a checkout of an earlier commit, to time the designs on")
    parser.add_argument("--only", nargs="+", choices=GROUPS, default=GROUPS)
    parser.add_argument("--designs", nargs="+", choices=jobs, default=jobs, help="which of the jobs to design")
    options = parser.parse_args()
    if options.records and not any(options.records.glob("*.txt")):
        parser.error(f"{options.records} holds no .txt records.")
    return options


if __name__ == "__main__":
    options = parsed_options()
    if chosen := [work for name, work in ANALYSES.items() if name in options.only]:
        records = record_set(options.records)
        print_rows(row for work in chosen for row in work(records))
    if "nonlinear_growth" in options.only:
        nonlinear.report_growth()
    if "designs" in options.only:
        print_rows(designs.rows(options.designs, options.records, options.baseline))
    if "lock_in" in options.only:
        print_rows(designs.lock_in_rows(options.baseline))
    if "tunnel" in options.only:
        tunnel.report()
    if "growth" in options.only:
        growth.report()
        print()
    if "design_growth" in options.only:
        design_growth.report()
        print()
    if "optima" in options.only:
        optima.report()
