models:
  - name: int_window
    description: One row, with the hours that the policy and the hourly report look at.
    columns:
      - name: as_of_hour
        description: The hour at whose start the window ends.
      - {name: first_hour, description: '{{ doc("first_hour") }}'}
      - {name: last_hour, description: '{{ doc("last_hour") }}'}
      - name: report_starts_at_micros
        description: >
          The window's start or, if later, the last change of shares, in microseconds from 1970 UTC.

  - name: fct_window_arm_means
    description: >
      One row for each query and arm with searches in the window. The policy decides from these.
    data_tests:
      - unique_key:
          name: fct_window_arm_means_key
          arguments: {columns: [query, arm]}
    columns:
      - {name: query, description: '{{ doc("query") }}'}
      - {name: arm, description: '{{ doc("arm") }}'}
      - {name: searches, description: '{{ doc("searches") }}'}
      - {name: conversions, description: '{{ doc("conversions") }}'}
      - {name: revenue, description: '{{ doc("revenue") }}'}
      - name: mean_conversion
        description: Conversions over searches plus `policy.smoothing`.
      - name: mean_revenue
        description: Revenue over searches plus `policy.smoothing`.
