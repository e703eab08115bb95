"""Keeps imports from taking most of the time of our short-lived processes."""

import atexit
import gc
import sys
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from importlib import import_module

_BRIEF_TURN_SECONDS = 0.0001


def collect_garbage_rarely() -> None:
    """dbt loads a million lasting objects, and by default much of a run goes to walking them."""
    gc.set_threshold(500_000)
    atexit.register(gc.freeze)  # nor is there any point in a last walk on the way out


@contextmanager
def importing_meanwhile(module: str) -> Iterator[None]:
    """Import a module beside work that mostly runs outside Python."""
    with ThreadPoolExecutor(1) as beside:
        # If the import fails here, it fails again and is reported where the module is used.
        beside.submit(_import_in_brief_turns, module)
        yield


def _import_in_brief_turns(module: str) -> None:
    if module in sys.modules:
        return
    usual = sys.getswitchinterval()
    # Otherwise the work would wait 5 ms for the interpreter after each of its calls.
    sys.setswitchinterval(_BRIEF_TURN_SECONDS)
    try:
        import_module(module)
        gc.freeze()  # what has been imported is no garbage
    finally:
        sys.setswitchinterval(usual)
