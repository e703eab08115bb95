"""Prints one timing against another."""

import statistics
import sys

from deployment import Timing, spread


def describe(case: str, runs: list[Timing]) -> None:
    cpu = statistics.median(run.cpu_seconds for run in runs)
    peak = max(run.peak_gb for run in runs)
    print(f"{case}: {spread(runs)}, {cpu:.1f} s of CPU, at most {peak:.1f} GB", flush=True)


def compare(runs: list[Timing], name: str, others: list[Timing], *, same_table: bool) -> None:
    """The median of the ratios of runs that were made side by side."""
    pairs = list(zip(runs, others, strict=True))
    if same_table and any(run.table != other.table or not run.table for run, other in pairs):
        sys.exit(f"{name} gives another table, or both are empty")
    ratio = statistics.median(run.seconds / other.seconds for run, other in pairs)
    in_cpu = statistics.median(run.cpu_seconds / other.cpu_seconds for run, other in pairs)
    same = ", which gives the same table" * same_table
    print(f"  {ratio:.2f} times {name} ({in_cpu:.2f} in CPU), {spread(others)}{same}", flush=True)
