"""What a search backend needs. The names here are public; the modules below are private."""

from elaal.serving.decider import Decider
from elaal.serving.rules import Decision
from elaal.serving.table import TableError

__all__ = ["Decider", "Decision", "TableError"]
