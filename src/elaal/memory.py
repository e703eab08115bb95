"""Tunes Python's garbage collector for our short-lived processes."""

import atexit
import gc


def collect_garbage_rarely() -> None:
    """dbt loads a million lasting objects, and by default much of a run goes to walking them."""
    gc.set_threshold(500_000)
    atexit.register(gc.freeze)  # nor is there any point in a last walk on the way out
