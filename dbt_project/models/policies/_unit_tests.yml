unit_tests:
  - name: replay_sums_each_user_before_squaring
    description: A user's searches offset each other, and one that both policies chose drops out.
    model: fct_replay_spreads
    given:
      - input: ref('int_static_searches')
        format: sql
        rows: |
          select 1 as search_hour, 'a' as user_id, 'maps' as query, 1 as arm, 3 as conversions, 0 as revenue
          union all select 2, 'a', 'maps', 1, 1, 0
          union all select 3, 'b', 'maps', 1, 1, 0
      - input: ref('stg_replay_choices')
        rows:
          - {search_hour: 1, query: maps, arm: 1, chosen_by: 2, weight: 10, usual_conversions: 0.5}
          - {search_hour: 2, query: maps, arm: 1, chosen_by: 1, weight: 10, usual_conversions: 0}
          - {search_hour: 3, query: maps, arm: 1, chosen_by: 3, weight: 10, usual_conversions: 0}
      - input: ref('stg_replay_contrasts')
        rows:
          - {contrast: 0, policy_bit: 2, against_bit: 0}
          - {contrast: 1, policy_bit: 2, against_bit: 1}
    expect:
      rows:
        - {contrast: 0, users: 2, ipw_conversions_squared: 1000, adjusted_conversions_squared: 725}
        - {contrast: 1, users: 1, ipw_conversions_squared: 400, adjusted_conversions_squared: 225}
