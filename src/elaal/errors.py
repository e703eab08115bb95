"""Refusals that a user can act on. Each message names the cause and the remedy."""

from collections.abc import Iterator
from contextlib import contextmanager


class ElaalError(Exception):
    """An expected failure: printed without a traceback, and ends the command with `exit_code`."""

    exit_code = 1


class UsageError(ElaalError):
    """The command line or the settings are wrong. Trying again cannot help."""

    exit_code = 2


class DataError(ElaalError):
    """The data was refused. Trying again on the same data cannot help."""

    exit_code = 3


class GateError(DataError):
    """A gate has kept the live table in place."""


class UnavailableError(ElaalError):
    """A store, the warehouse or the disk is out of reach, busy or full. A retry may work."""

    exit_code = 4


@contextmanager
def disk_faults_explained() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise UnavailableError(
            f"A file could not be read or written: {error}. Check the disk's free space and the "
            "folder's permissions, then run the command again; it takes up where it stopped."
        ) from error
