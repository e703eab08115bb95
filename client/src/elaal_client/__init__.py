"""What a search backend needs. The names here are public; the modules below are private."""

from elaal_client.decider import Decider
from elaal_client.decisions import Decision
from elaal_client.table import TableError

__all__ = ["Decider", "Decision", "TableError"]
