models:
  - name: stg_settings
    description: One row, with the run's time and the settings that models need.
    columns:
      - name: as_of_hour
        description: The run's hour; null for `latest`.
      - name: last_allowed_hour
        description: The end of the current hour, where `latest` stops.
      - name: window_hours
        description: The window's length, `policy.window_hours`.
      - name: settle_hours
        description: How much earlier the window ends, `policy.settle_hours`.
      - name: hold_out
        description: The challenger's name if its policy is `fixed`, and otherwise null.
      - name: hold_out_load
        description: That hold-out's ad load.
      - name: has_outcomes
        description: Whether the home has outcomes, without which their models are not built.
      - name: attribution_hours
        description: How long after its search an outcome is credited, `logs.attribution_hours`.
      - name: outcome_reach_hours
        description: How far back an outcome looks for its search, if only to be counted as late.
      - name: search_span_hours
        description: How far a search's rows may lie from its first, `logs.search_span_hours`.
      - name: max_searches_per_user_hour
        description: A user with more searches in an hour is a bot. Null for no limit.
      - name: fold_dropped
        description: A regular expression for the characters that `queries.fold` drops, or empty.
      - name: fold_old
        description: The characters that it replaces.
      - name: fold_new
        description: What it puts in their places, in the same order.
      - name: policy
        description: The policy that decides, `policy.name`.
      - name: min_searches
        description: The searches that a query needs to be decided, `policy.min_searches`.
      - name: default_ad_load
        description: The load of undecided queries, `policy.default_ad_load`.
      - name: revenue_weight
        description: The conversions that a unit of revenue is worth, `policy.revenue_weight`.
      - name: smoothing
        description: What is added to the denominator of a mean, `policy.smoothing`.
      - name: max_revenue
        description: The most that a search's revenue counts for the policy. Null for no cap.

  - name: stg_cohorts
    description: One row for each cohort, those that only `earlier_shares` names included.
    data_tests:
      - unique_key:
          name: stg_cohorts_key
          arguments: {columns: [cohort_key]}
    columns:
      - {name: cohort_key, description: '{{ doc("cohort_key") }}'}
      - {name: cohort, description: '{{ doc("cohort") }}'}
      - name: ad_load
        description: A static cohort's load. Null for the adaptive cohort and for retired ones.
      - name: is_control
        description: Whether this is the first static cohort.
      - {name: is_adaptive, description: '{{ doc("is_adaptive") }}'}

  - name: stg_batches
    description: One row for each batch whose rows stand, and for each entry of `logs.exclude`.
    data_tests:
      - unique_key:
          name: stg_batches_key
          arguments: {columns: [batch_id]}
    columns:
      - {name: batch_id, description: '{{ doc("batch_id") }}'}
      - {name: holds, description: '{{ doc("holds") }}'}
      - name: row_count
        description: The rows in the batch.
      - {name: first_hour, description: '{{ doc("first_hour") }}'}
      - {name: last_hour, description: '{{ doc("last_hour") }}'}
