models:
  - name: int_static_searches
    description: >
      One row for each search that a static cohort made with a query, under the cohort's load,
      which was dealt at random, whatever a rule made of it.
      The key is that of `int_searches`, and is tested there.
    columns:
      - {name: search_hour, description: '{{ doc("search_hour") }}'}
      - {name: user_id, description: '{{ doc("user_id") }}'}
      - {name: query, description: '{{ doc("query") }}'}
      - {name: arm, description: '{{ doc("arm") }}'}
      - {name: conversions, description: '{{ doc("conversions") }}'}
      - {name: revenue, description: '{{ doc("revenue") }}'}

  - name: fct_pooled_blocks
    description: >
      One row for each of the window's 20,000 busiest queries, arm and block of hours with searches,
      over four windows. The policy `pooled` decides from these. It is a view, since each version
      stores its rows.
    columns:
      - {name: query, description: '{{ doc("query") }}'}
      - {name: place, description: "The query's rank by searches in the window, from 1."}
      - {name: arm, description: '{{ doc("arm") }}'}
      - name: twelfth
        description: The age at which the block starts, in twelfths of the window.
      - {name: searches, description: '{{ doc("searches") }}'}
      - name: search_ages
        description: The sum over searches of the hours from theirs to the window's last.
      - {name: conversions, description: '{{ doc("conversions") }}'}
      - {name: conversions_squared, description: The sum over searches of conversions squared.}
      - {name: paid_searches, description: Searches that earned revenue.}
      - {name: revenue, description: '{{ doc("revenue") }}'}
      - {name: revenue_squared, description: The sum over searches of revenue squared.}
      - {name: static_searches, description: Searches by static cohorts.}
      - {name: static_conversions, description: Their conversions.}
      - {name: static_revenue, description: Their revenue.}
      - {name: searches_with_expected_revenue, description: Searches that were expected to earn.}
      - {name: expected_revenue, description: What they were expected to earn.}
      - {name: expected_revenue_squared, description: The sum over searches of its square.}
      - {name: static_expected_revenue, description: The static cohorts' part of it.}

  - name: fct_goal_rest
    description: >
      One row for each arm and block of hours, with the sums of all the queries that are not in
      `fct_pooled_blocks`. A goal chooses the default load from these. It is a view, as that is.
    columns:
      - {name: arm, description: '{{ doc("arm") }}'}
      - name: twelfth
        description: The age at which the block starts, in twelfths of the window.
      - {name: searches, description: '{{ doc("searches") }}'}
      - name: search_ages
        description: The sum over searches of the hours from theirs to the window's last.
      - {name: conversions, description: '{{ doc("conversions") }}'}
      - {name: conversions_squared, description: The sum over searches of conversions squared.}
      - {name: paid_searches, description: Searches that earned revenue.}
      - {name: revenue, description: '{{ doc("revenue") }}'}
      - {name: revenue_squared, description: The sum over searches of revenue squared.}
      - {name: static_searches, description: Searches by static cohorts.}
      - {name: static_conversions, description: Their conversions.}
      - {name: static_revenue, description: Their revenue.}

  - name: int_context_searches
    description: >
      One row for each search that got its static cohort's load, with a column for each dimension,
      and its amounts as a policy learns them. It is a view.
    columns:
      - {name: search_hour, description: '{{ doc("search_hour") }}'}
      - {name: arm, description: '{{ doc("arm") }}'}
      - {name: conversions, description: '{{ doc("conversions") }}'}
      - {name: revenue, description: '{{ doc("revenue") }}'}
      - {name: learned_query, description: "The query under `queries.fold`."}

  - name: fct_pooled_contexts
    description: >
      One row for each context, query and arm, with the sums of the static cohorts' searches in the
      hours that `pooled` remembers. Each dimension adds a column, in which all but its busiest 200
      values are `OTHER`. It is a view, and is built only in a home with dimensions.
    columns:
      - name: query
        description: As in `fct_pooled_blocks`, or null for all other queries and the empty one.
      - {name: arm, description: '{{ doc("arm") }}'}
      - {name: conversions, description: '{{ doc("conversions") }}'}
      - {name: conversions_squared, description: The sum over searches of conversions squared.}
      - {name: revenue, description: '{{ doc("revenue") }}'}
      - {name: revenue_squared, description: The sum over searches of revenue squared.}
      - {name: paid_searches, description: Searches that earned revenue.}
      - {name: searches, description: '{{ doc("searches") }}'}

  - name: stg_replay_choices
    description: >
      One row for each replayed hour, query, context and arm with static searches. Empty outside
      `elaal replay`.
    data_tests:
      - unique_key:
          name: stg_replay_choices_key
          arguments: {columns: [search_hour, query, arm], by_context: true}
    columns:
      - {name: search_hour, description: '{{ doc("search_hour") }}'}
      - {name: query, description: '{{ doc("query") }}'}
      - {name: arm, description: '{{ doc("arm") }}'}
      - name: chosen_by
        description: The bits of the policies whose table gave the query this arm in this hour.
      - name: weight
        description: The number of searches, over all cohorts, that one of these stands for.
      - name: usual_conversions
        description: The query's conversions per search in the window before the table.
      - name: usual_revenue
        description: Its revenue per search in that window.

  - name: stg_replay_contrasts
    description: >
      One row for each policy to be valued, and for each pair to be compared. Empty outside
      `elaal replay`.
    columns:
      - &contrast {name: contrast, description: The number of the value or of the difference.}
      - {name: policy_bit, description: The policy's bit in `chosen_by`.}
      - {name: against_bit, description: "The bit of the policy to subtract, or 0 for none."}

  - name: fct_replay_revisions
    description: >
      One row for each cell of `fct_hourly_cells` and hour in which outcomes of its searches
      happened, with what they added to each of the cell's sums. A replay subtracts the rows that a
      table could not yet have known.
    data_tests:
      - unique_key:
          name: fct_replay_revisions_key
          arguments: {columns: [search_hour, happened_hour, query, arm]}
    columns:
      - {name: search_hour, description: '{{ doc("search_hour") }}'}
      - {name: happened_hour, description: The hour in which the outcomes happened.}
      - {name: query, description: '{{ doc("query") }}'}
      - {name: folded_query, description: That of the cell.}
      - {name: arm, description: '{{ doc("arm") }}'}
      - {name: conversions, description: The change in conversions.}
      - {name: conversions_squared, description: The change in the sum of their squares.}
      - {name: paid_searches, description: The change in the searches that earned revenue.}
      - {name: revenue, description: "The change in revenue, under the policy's cap."}
      - {name: revenue_squared, description: The change in the sum of its squares.}
      - {name: large_revenue_squared, description: '{{ doc("large_products") }}'}
      - {name: static_conversions, description: The static cohorts' part of `conversions`.}
      - {name: static_revenue, description: Their part of `revenue`.}

  - name: stg_replay_hours
    description: >
      One row for each hour that a replay learns from or values. Empty outside `elaal replay`.
    columns:
      - {name: search_hour, description: '{{ doc("search_hour") }}'}
      - &phase {name: phase, description: The number of the stretch of hours with the same shares.}

  - name: fct_replay_users
    description: >
      One row for each phase of a replay and cohort with searches, for the sample ratio test.
    data_tests:
      - unique_key:
          name: fct_replay_users_key
          arguments: {columns: [phase, cohort]}
    columns:
      - *phase
      - {name: cohort, description: '{{ doc("cohort") }}'}
      - {name: users, description: Users with a search in the phase.}

  - name: fct_replay_spreads
    description: >
      One row for each contrast that any search bears on: sums over users of the squares and
      products of their weighted totals, from which its standard errors follow.
    data_tests:
      - unique_key:
          name: fct_replay_spreads_key
          arguments: {columns: [contrast]}
    columns:
      - *contrast
      - {name: users, description: Users with a search that bears on the contrast.}
      - {name: users_with_conversions, description: Those of them whose conversions bear on it.}
      - {name: users_with_revenue, description: Those of them whose revenue bears on it.}
      - {name: ipw_conversions_squared, description: Of weighted conversions.}
      - {name: ipw_revenue_squared, description: Of weighted revenue.}
      - {name: ipw_conversions_times_revenue, description: Of the one times the other.}
      - {name: adjusted_conversions_squared, description: Of weighted conversions beyond the usual.}
      - {name: adjusted_revenue_squared, description: Of weighted revenue beyond the usual.}
      - {name: adjusted_conversions_times_revenue, description: Of the one times the other.}

sources:
  - name: replay
    description: Tables that `elaal replay` writes into its own copy of the warehouse.
    tables:
      - {name: replay_choices, description: What the replayed tables chose.}
      - {name: replay_hours, description: The hours that the replay draws on.}
      - {name: replay_contrasts, description: What to value and compare.}

exposures:
  - name: pooled_ad_load_table
    label: The ad-load table, under `pooled`
    type: application
    description: "`exports/live.json`, when `policy.name` is `pooled`."
    owner: {name: elaal}
    depends_on:
      - ref('fct_pooled_blocks')

  - name: replay_report
    label: The replay
    type: analysis
    description: "`reports/replay/latest/`: what other policies and settings would have earned."
    owner: {name: elaal}
    depends_on:
      - ref('fct_hourly_cells')
      - ref('fct_replay_spreads')
      - ref('fct_replay_users')
      - ref('fct_replay_revisions')
