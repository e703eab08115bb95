"""The client's names, and the decision service. The modules below are private."""

from elaal_client import Decider, Decision, TableError

__all__ = ["Decider", "Decision", "TableError"]
