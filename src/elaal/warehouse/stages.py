"""The three stages in which history is built. Each is a folder of `dbt_project/models/history`."""

from dataclasses import dataclass

SCHEMA_HOUR = 0
"""The hour for which every stored model has an empty file, so that readers find its columns."""
MOST_HOURS_IN_A_BUILD = 500


@dataclass(frozen=True)
class Stage:
    name: str
    """The stage's name, which is also the dbt tag of its models."""
    hour_column: str
    stored_models: tuple[str, ...]
    """The models whose rows are kept, as one Parquet file for each hour."""
    link_models: tuple[str, ...]
    """The models that list pairs of hours whose rows bear on each other."""
    searches_per_gb: int
    """How many searches or outcomes one build may take for each GB of `warehouse.memory_gb`."""


SEARCH_LINKS, EVENT_LINKS = "int_search_links", "int_event_links"
"""The models that link hours of one stage. A build of either hour finds the link."""
OUTCOME_LINKS = "int_outcome_links"
"""The model that links each hour of outcomes to the hours of their searches."""

SEARCHES = Stage(
    name="searches",
    hour_column="search_hour",
    stored_models=("int_searches", "int_listings"),
    link_models=(SEARCH_LINKS,),
    searches_per_gb=800_000,
)
OUTCOMES = Stage(
    name="outcomes",
    hour_column="happened_hour",
    stored_models=("int_outcomes", "fct_hourly_outcomes"),
    link_models=(EVENT_LINKS, OUTCOME_LINKS),
    searches_per_gb=1_000_000,
)
TOTALS = Stage(
    name="totals",
    hour_column="search_hour",
    stored_models=(
        "fct_searches",
        "fct_hourly_cells",
        "fct_hourly_traffic",
        "fct_hourly_dimensions",
        "fct_outcome_delays",
    ),
    link_models=(),
    searches_per_gb=2_200_000,
)

OUTCOME_MODELS = (*OUTCOMES.stored_models, "fct_outcome_delays")
"""The stored models that a home without outcomes lacks."""
DIMENSION_MODELS = ("fct_hourly_dimensions",)
"""The stored models that a home without dimensions lacks."""
STAGES = (SEARCHES, OUTCOMES, TOTALS)
