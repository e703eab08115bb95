"""Words what goes wrong with a source, without its secrets."""

import errno
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from importlib.util import find_spec

from elaal.errors import ElaalError, UnavailableError, UsageError
from elaal.remote import printable_cause
from elaal.settings.base import filled_in
from elaal.sources.listing import ReplacedError


@dataclass(frozen=True)
class Subject:
    """What a message is about, such as `The source installs`."""

    title: str
    url: str = ""
    """The source's URL, kept only so that its secrets can be struck from a library's errors."""

    def unreadable(self, cause: str, remedy: str) -> UnavailableError:
        return UnavailableError(
            f"{self.title} could not be read: {cause}. {remedy} The rows that were read before "
            "still count, and the next run continues where this one stopped."
        )

    def misconfigured(self, fault: str, remedy: str) -> UsageError:
        return UsageError(f"{self.title} {fault}. {remedy}")

    def require(self, module: str, extra: str) -> None:
        if not find_spec(module):
            raise self.misconfigured(
                f"needs {module}, which is not installed",
                f"Install elaal with its extra, elaal[{extra}].",
            )

    def filled_in(self, text: str) -> str:
        """Returns the text with each `${NAME}` taken from the environment."""
        return filled_in(text, self.title)

    @contextmanager
    def explained(self, remedy: str) -> Iterator[None]:
        """Turns any exception of a source's library into an error that names the source."""
        try:
            yield
        except (ElaalError, ReplacedError):
            raise
        except Exception as error:
            if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT):
                raise  # our disk, and no fault of the source
            raise self.unreadable(self.cause(error), remedy) from None

    def cause(self, error: Exception) -> str:
        return printable_cause(error, self.url)
