"""The columns that describe a search's context, such as its country or category."""

IN_LAKE = "dimension_"
"""How the stored columns of dimensions start, so that no user's name is a word of SQL."""
MOST_VALUES = 200
"""Policies and pages tell so many of a dimension's busiest values apart."""
OTHER = "OTHER"
"""Stands for all of the remaining values. No value is spelled so, since values are case-folded."""


class Dimension(str):
    """A dimension's name, as in `elaal.yaml` and the logs."""

    __slots__ = ()

    @property
    def column(self) -> str:
        """Returns its column in the lake and in the dbt models."""
        return IN_LAKE + self.lower()
