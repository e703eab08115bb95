name: elaal
version: "1.0.0"
profile: elaal
require-dbt-version: [">=1.11.0", "<1.12.0"]

flags:
  send_anonymous_usage_stats: false
  require_generic_test_arguments_property: true

vars:
  # Data tests look at what the build touched. True makes them look at all history.
  test_history: false
  # The positions that fit in the bits of a bigint. Not a limit: deeper listings count too.
  shallow_positions: 62
  # An outcome may be stamped this long before its search, since the two come from other clocks.
  skew_minutes: 5
  # The same as `MOST_QUERIES` in elaal.policy.pooled.history.
  pooled_queries: 20000

models:
  elaal:
    # macros/materializations.sql says how ours differ from `view`, `table` and `incremental`.
    +materialized: table_in_place
    +file_format: parquet
    # Models of history delete what they are about to rebuild, and append. `--full-refresh` takes
    # the same path with every batch pending, so that a partial selection cannot drop history.
    +incremental_strategy: append
    +full_refresh: false
    # The hourly job skips models tagged `fixed` unless it rebuilds the warehouse, mends a failed
    # build, or finds `logs.exclude` changed. Nothing else can change them.
    # Models tagged `outcomes` are skipped in a home that has none.
    staging:
      +tags: [load]
    loading:
      +tags: [load, bookkeeping]
      +docs: {node_color: gray}
    intermediate:
      +tags: [load]
    marts:
      history:
        +tags: [load]
      window:
        +tags: [window]
      hourly_report:
        +tags: [hourly_report]
