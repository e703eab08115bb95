"""Keeps imports from taking most of the time of our short-lived processes."""

import atexit
import gc
import os
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

_LIBRARY_DEFAULTS = {
    # On a virtual machine, fresh huge pages can cost Arrow more than the work it does in them.
    "MIMALLOC_ALLOW_THP": "0",
    # Our matrices are small, and idle threads would spin while the imports need the cores.
    "OPENBLAS_NUM_THREADS": "1",
}


def tune_for_short_life() -> None:
    """Tunes libraries and garbage collection. Call it before Arrow and NumPy are imported."""
    for name, value in _LIBRARY_DEFAULTS.items():
        os.environ.setdefault(name, value)
    # dbt creates a million lasting objects, and by default much of a run goes to walking them.
    gc.set_threshold(500_000)
    atexit.register(gc.freeze)  # nor is there any point in a last walk on the way out


@contextmanager
def meanwhile(warm_up: Callable[[], object]) -> Iterator[None]:
    """Runs `warm_up` in a thread, beside work that mostly runs outside Python.

    Any error is left for the real call to raise.
    """
    with ThreadPoolExecutor(1) as beside:
        beside.submit(warm_up)
        yield
