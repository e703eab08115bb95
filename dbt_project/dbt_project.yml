name: elaal
version: "1.0.0"
profile: elaal
require-dbt-version: [">=1.11.0", "<1.12.0"]

flags:
  send_anonymous_usage_stats: false
  require_generic_test_arguments_property: true

vars:
  # The positions that fit in the bits of a bigint. Not a limit: deeper listings count too.
  shallow_positions: 62

models:
  elaal:
    +materialized: table
    +file_format: parquet
    staging:
      +materialized: view
    # Each folder is one stage of a sync: see models/history/README.md.
    history:
      searches:
        +tags: [searches]
      outcomes:
        +tags: [outcomes]
      totals:
        +tags: [totals]
