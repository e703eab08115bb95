models:
  - name: fct_window_cohorts
    description: >
      One row for each cohort with searches in the window since shares last changed. A user seen in
      two cohorts counts in each, for the searches logged there.
    data_tests:
      - unique_key:
          name: fct_window_cohorts_key
          arguments: {columns: [cohort]}
    columns:
      - {name: cohort, description: '{{ doc("cohort") }}'}
      - name: users
        description: Distinct users.
      - name: users_also_elsewhere
        description: Those of the users who were seen in another cohort too.
      - {name: searches, description: '{{ doc("searches") }}'}
      - {name: conversions, description: '{{ doc("conversions") }}'}
      - {name: revenue, description: '{{ doc("revenue") }}'}
      - name: conversions_squared
        description: The sum over users of the square of conversions.
      - name: revenue_squared
        description: The sum over users of the square of revenue.
      - {name: large_revenue_squared, description: '{{ doc("large_products") }}'}
      - name: conversions_times_revenue
        description: The sum over users of conversions times revenue.
      - name: searches_squared
        description: The sum over users of the square of searches.
      - name: searches_times_conversions
        description: >
          The sum over users of searches times conversions. The guardrails need this and the next
          only of static cohorts, so they are null for the others.
      - name: searches_times_revenue
        description: The sum over users of searches times revenue.
