models:
  - name: fct_period_cohorts
    description: >
      One row for each cohort with searches in the period, summed over its users. A user seen in two
      cohorts counts in each, for the searches logged there.
    data_tests:
      - unique_key:
          name: fct_period_cohorts_key
          arguments: {columns: [cohort]}
    columns:
      - {name: cohort, description: '{{ doc("cohort") }}'}
      - {name: users, description: '{{ doc("evidence_users") }}'}
      - name: users_also_elsewhere
        description: Those of the users who were seen in another cohort too.
      - {name: searches, description: '{{ doc("searches") }}'}
      - name: searches_squared
        description: The sum over users of the square of searches.
      - name: ads
        description: The sum of the searches' realised loads.
      - {name: conversions, description: '{{ doc("conversions") }}'}
      - {name: revenue, description: '{{ doc("revenue") }}'}
      - {name: conversions_squared, description: '{{ doc("evidence_conversions_squared") }}'}
      - {name: revenue_squared, description: '{{ doc("evidence_revenue_squared") }}'}
      - {name: large_revenue_squared, description: '{{ doc("large_products") }}'}
      - {name: conversions_times_revenue, description: '{{ doc("evidence_conversions_times_revenue") }}'}

  - name: fct_verdict_cohorts
    description: >
      One row for each cohort with searches on the days that the headline covers, summed over its
      users. An adjusted outcome is a user's total less the `int_query_offsets` of their searches.
    data_tests:
      - unique_key:
          name: fct_verdict_cohorts_key
          arguments: {columns: [cohort]}
    columns:
      - {name: cohort, description: '{{ doc("cohort") }}'}
      - {name: users, description: '{{ doc("evidence_users") }}'}
      - {name: conversions, description: '{{ doc("conversions") }}'}
      - {name: revenue, description: '{{ doc("revenue") }}'}
      - {name: conversions_squared, description: '{{ doc("evidence_conversions_squared") }}'}
      - {name: revenue_squared, description: '{{ doc("evidence_revenue_squared") }}'}
      - {name: large_revenue_squared, description: '{{ doc("large_products") }}'}
      - {name: conversions_times_revenue, description: '{{ doc("evidence_conversions_times_revenue") }}'}
      - {name: searches, description: '{{ doc("searches") }}'}
      - name: searches_squared
        description: The sum over users of the square of searches.
      - {name: users_also_elsewhere, description: Those users who were also in another cohort.}
      - name: adjusted_conversions
        description: The sum over users of adjusted conversions.
      - name: adjusted_conversions_squared
        description: The sum of its square.
      - name: searches_times_adjusted_conversions
        description: The sum of its product with the user's searches.
      - name: adjusted_revenue
        description: The sum over users of adjusted revenue.
      - name: adjusted_revenue_squared
        description: The sum of its square.
      - {name: large_adjusted_conversions_squared, description: '{{ doc("large_products") }}'}
      - {name: large_adjusted_revenue_squared, description: '{{ doc("large_products") }}'}
      - {name: large_adjusted_conversions_times_revenue, description: '{{ doc("large_products") }}'}
      - name: searches_times_adjusted_revenue
        description: The sum of its product with the user's searches.
      - name: adjusted_conversions_times_revenue
        description: The sum over users of the product of both adjusted outcomes.

  - name: fct_verdict_days
    description: One row for each day and cohort, over the hours that the verdict covers.
    data_tests:
      - unique_key:
          name: fct_verdict_days_key
          arguments: {columns: [day_number, cohort]}
    columns:
      - {name: day_number, description: '{{ doc("evidence_day_number") }}'}
      - {name: cohort, description: '{{ doc("cohort") }}'}
      - {name: conversions, description: '{{ doc("conversions") }}'}
      - {name: adjusted_conversions, description: Conversions less their `int_query_offsets`.}
      - {name: revenue, description: '{{ doc("revenue") }}'}
      - {name: adjusted_revenue, description: Revenue less its `int_query_offsets`.}
      - {name: searches, description: '{{ doc("searches") }}'}
      - {name: new_users, description: The users who were first seen on this day.}

  - name: fct_verdict_dimensions
    description: >
      The sums of `fct_verdict_cohorts` within each value of each dimension. A user counts in every
      value in which they searched, for the searches made there. It is empty without dimensions.
    data_tests:
      - unique_key:
          name: fct_verdict_dimensions_key
          arguments: {columns: [dimension, value, cohort]}
    columns:
      - {name: dimension, description: Its name in `elaal.yaml`.}
      - name: value
        description: One of the 200 busiest, or `OTHER` for the rest. The missing value is empty.
      - {name: cohort, description: '{{ doc("cohort") }}'}
      - {name: users, description: '{{ doc("evidence_users") }}'}
      - {name: conversions, description: '{{ doc("conversions") }}'}
      - {name: revenue, description: '{{ doc("revenue") }}'}
      - {name: conversions_squared, description: '{{ doc("evidence_conversions_squared") }}'}
      - {name: revenue_squared, description: '{{ doc("evidence_revenue_squared") }}'}
      - {name: large_revenue_squared, description: '{{ doc("large_products") }}'}
      - {name: conversions_times_revenue, description: '{{ doc("evidence_conversions_times_revenue") }}'}
      - {name: searches, description: '{{ doc("searches") }}'}
      - name: searches_squared
        description: The sum over users of the square of searches.
      - name: adjusted_conversions
        description: The sum over users of adjusted conversions.
      - name: adjusted_conversions_squared
        description: The sum of its square.
      - name: searches_times_adjusted_conversions
        description: The sum of its product with the user's searches.
      - name: adjusted_revenue
        description: The sum over users of adjusted revenue.
      - name: adjusted_revenue_squared
        description: The sum of its square.
      - {name: large_adjusted_conversions_squared, description: '{{ doc("large_products") }}'}
      - {name: large_adjusted_revenue_squared, description: '{{ doc("large_products") }}'}
      - {name: large_adjusted_conversions_times_revenue, description: '{{ doc("large_products") }}'}
      - name: searches_times_adjusted_revenue
        description: The sum of its product with the user's searches.
      - name: adjusted_conversions_times_revenue
        description: The sum over users of the product of both adjusted outcomes.

  - name: fct_arrivals
    description: >
      One row for each quarter of an hour and cohort, with the users whose first search in all the
      logs was made then. A user first seen in cohort `OUT` is nobody's newcomer, and excluded
      hours are passed over. A report builds it only where the sample ratio test fails.
    data_tests:
      - unique_key:
          name: fct_arrivals_key
          arguments: {columns: [quarter_hour, cohort]}
    columns:
      - name: quarter_hour
        description: Counted from 1970 in UTC. Every time zone's midnight is the start of one.
      - {name: cohort, description: '{{ doc("cohort") }}'}
      - name: users
        description: The newcomers.

  - name: fct_daily_cohorts
    description: >
      One row for each day of the period and cohort with searches.
    data_tests:
      - unique_key:
          name: fct_daily_cohorts_key
          arguments: {columns: [day_number, cohort]}
    columns:
      - {name: day_number, description: '{{ doc("evidence_day_number") }}'}
      - {name: cohort, description: '{{ doc("cohort") }}'}
      - {name: users, description: '{{ doc("evidence_users") }}'}
      - {name: searches, description: '{{ doc("searches") }}'}
      - {name: conversions, description: '{{ doc("conversions") }}'}
      - {name: revenue, description: '{{ doc("revenue") }}'}

  - name: fct_static_cohorts
    description: >
      One row for each static cohort in the period, and one in the history, summed over its users.
    data_tests:
      - unique_key:
          name: fct_static_cohorts_key
          arguments: {columns: [span, cohort]}
    columns:
      - {name: span, description: '{{ doc("evidence_span") }}'}
      - {name: cohort, description: '{{ doc("cohort") }}'}
      - {name: users, description: '{{ doc("evidence_users") }}'}
      - {name: conversions, description: '{{ doc("conversions") }}'}
      - {name: revenue, description: '{{ doc("revenue") }}'}
      - {name: conversions_squared, description: '{{ doc("evidence_conversions_squared") }}'}
      - {name: revenue_squared, description: '{{ doc("evidence_revenue_squared") }}'}
      - {name: large_revenue_squared, description: '{{ doc("large_products") }}'}
      - {name: conversions_times_revenue, description: '{{ doc("evidence_conversions_times_revenue") }}'}

  - name: fct_historical_policy
    description: >
      One row for each static cohort, summed over its users, of the period's searches in which its
      load was the history's best for the query. Ties go to fewer ads, and a query that the history
      lacks gets the default load.
    data_tests:
      - unique_key:
          name: fct_historical_policy_key
          arguments: {columns: [cohort]}
    columns:
      - {name: cohort, description: '{{ doc("cohort") }}'}
      - {name: users, description: '{{ doc("evidence_users") }}'}
      - {name: conversions, description: '{{ doc("conversions") }}'}
      - {name: revenue, description: '{{ doc("revenue") }}'}
      - {name: conversions_squared, description: '{{ doc("evidence_conversions_squared") }}'}
      - {name: revenue_squared, description: '{{ doc("evidence_revenue_squared") }}'}
      - {name: large_revenue_squared, description: '{{ doc("large_products") }}'}
      - {name: conversions_times_revenue, description: '{{ doc("evidence_conversions_times_revenue") }}'}
