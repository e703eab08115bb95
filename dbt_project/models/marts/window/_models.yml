models:
  - name: int_window
    description: One row, with the hours that the policy and the hourly report look at.
    columns:
      - name: as_of_hour
        description: The hour at whose start the window ends, or `policy.settle_hours` before that.
      - {name: first_hour, description: '{{ doc("first_hour") }}'}
      - {name: last_hour, description: '{{ doc("last_hour") }}'}
      - name: report_starts_at_micros
        description: >
          The window's start or, if later, the last change of shares, in microseconds from 1970 UTC.

  - name: fct_window_arm_means
    description: >
      One row for each query and arm with searches in the window. It is a view, since a run needs
      only the few rows that `fct_busy_arm_means` stores.
    data_tests:
      - unique_key:
          name: fct_window_arm_means_key
          arguments: {columns: [query, arm]}
          config: {enabled: "{{ var('test_history', false) | as_bool }}"}
    columns: &arm_means
      - {name: query, description: '{{ doc("query") }}'}
      - {name: query_hash, description: '{{ doc("query_hash") }}'}
      - {name: arm, description: '{{ doc("arm") }}'}
      - {name: searches, description: '{{ doc("searches") }}'}
      - {name: conversions, description: '{{ doc("conversions") }}'}
      - {name: revenue, description: '{{ doc("revenue") }}'}
      - name: mean_conversion
        description: Conversions over searches plus `policy.smoothing`.
      - name: mean_revenue
        description: Revenue over searches plus `policy.smoothing`.

  - name: fct_busy_arm_means
    description: >
      The rows of `fct_window_arm_means` from which the policy decides, and a margin for the queries
      that it lately decided: those with half of `policy.min_searches`, or for `pooled` the 40,000
      busiest.
    data_tests:
      - unique_key:
          name: fct_busy_arm_means_key
          arguments: {columns: [query, arm]}
    columns: *arm_means
