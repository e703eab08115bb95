unit_tests:
  - name: segments_are_thirds_by_the_controls_rate
    description: The middle third takes the odd query, and a query with no rate is in none.
    model: int_query_classes
    given:
      - input: ref('int_queries')
        format: csv
        rows: |
          query,ad_conversions,control_searches,control_ad_conversions,was_brand_on,was_brand_off
          worst,9,10,0,false,true
          fair,1,10,2,true,true
          good,5,10,3,true,false
          best,2,2,1,false,true
          no control,9,0,0,false,true
          no ads,0,10,0,false,true
      - input: ref('stg_brands')
        rows: [{query: no ads, app_id: a}, {query: no ads, app_id: b}, {query: unsearched, app_id: c}]
    expect:
      format: csv
      rows: |
        query,segment,brand_class
        worst,low,non-brand
        fair,medium,non-stationary
        good,medium,always-on
        best,high,non-brand
        no ads,other,brand-inactive

  - name: support_follows_the_rules_window
    description: >
      Windows of two hours need two searches. `even` has exactly that in each. `gap` falls short in
      hours 11 and 12, and `late` in the first window, though it has enough from then on.
    model: fct_query_support
    overrides:
      macros: {in_period: "true", window_frame: 2}
    given:
      - input: ref('stg_settings')
        rows: [{window_hours: 2, min_searches: 2}]
      - input: ref('stg_cohorts')
        rows: [{ad_load: 1}]
      - input: ref('int_period')
        rows: [{first_hour: 10, last_hour: 13, starts_at: "2026-01-01", ends_at: "2026-01-02"}]
      - input: ref('fct_hourly_cells')
        rows:
          - {query: even, searches: 5}
          - {query: gap, searches: 4}
          - {query: late, searches: 3}
          - {query: rare, searches: 1}
      - input: ref('fct_searches')
        format: csv
        rows: |
          query,search_hour,searched_at,arm,is_adaptive
          even,9,2025-12-31,1,true
          even,10,2026-01-01,1,true
          even,11,2026-01-01,1,true
          even,12,2026-01-01,1,false
          even,13,2026-01-01,1,true
          gap,10,2026-01-01,1,true
          gap,10,2026-01-01,1,true
          gap,12,2026-01-01,7,true
          gap,12,2026-01-01,1,true
          gap,13,2026-01-01,1,true
          late,11,2026-01-01,1,true
          late,12,2026-01-01,1,true
          late,13,2026-01-01,1,true
          rare,11,2026-01-01,1,true
    expect:
      rows:
        - {query: even, decided_searches: 2, is_steady: true}
        - {query: gap, decided_searches: 2, is_steady: false}
        - {query: late, decided_searches: 1, is_steady: false}

  - name: history_chooses_fewer_ads_in_a_tie_and_the_default_when_unseen
    model: fct_historical_policy
    overrides:
      macros: {reward_of: "(conversions + 0.1 * cast(revenue as double))"}
    given:
      - input: ref('stg_settings')
        rows: [{default_ad_load: 2}]
      - input: ref('int_report_static_searches')
        format: csv
        rows: |
          span,user_id,query,cohort,ad_load,conversions,revenue
          history,a,tied,C,1,1,13
          history,b,tied,T2,2,0,23
          period,a,tied,C,1,1,0
          period,a,tied,C,1,2,0
          period,b,tied,T2,2,10,0
          period,a,unseen,C,1,20,0
          period,b,unseen,T2,2,4,0
    expect:
      rows:
        - {cohort: C, users: 1, conversions: 3, conversions_squared: 9}
        - {cohort: T2, users: 1, conversions: 4, conversions_squared: 16}

  - name: trailing_volume_includes_the_windows_start_and_not_the_same_instant
    description: The first search of `busy` has none before it, and is no low-volume search.
    model: fct_trailing_volumes
    overrides:
      macros: {window_frame: 3600000000}
    given:
      - input: ref('stg_settings')
        rows: [{min_searches: 1}]
      - input: ref('int_period')
        rows: [{starts_at: "2026-01-01 10:00:00", ends_at: "2026-01-01 13:00:00"}]
      - input: ref('int_report_static_searches')
        format: csv
        rows: |
          span,query,cohort,searched_at,conversions,revenue
          history,maps,C,2026-01-01 09:59:00,0,0
          period,maps,C,2026-01-01 10:00:00,1,0
          period,maps,C,2026-01-01 11:00:00,2,0
          period,maps,C,2026-01-01 11:00:00,4,0
          period,maps,C,2026-01-01 11:30:00,8,0
          period,maps,C,2026-01-01 12:30:01,16,0
          period,busy,C,2026-01-01 10:10:00,32,0
          period,busy,C,2026-01-01 10:20:00,32,0
          period,busy,C,2026-01-01 10:30:00,32,0
    expect:
      rows:
        - {earlier_searches: 0, searches: 2, conversions: 17}
        - {earlier_searches: 1, searches: 2, conversions: 6}

  - name: a_half_is_segmented_by_the_other_halfs_rates
    description: The ads of `a` convert best in half 0 and worst in half 1. Only half 0 saw `d`.
    model: int_held_out_segments
    given:
      - input: ref('int_queries')
        format: csv
        rows: |
          query,rated_searches,ad_conversions,second_half_searches,second_half_ad_conversions
          a,40,10,20,1
          b,40,10,20,5
          c,40,10,20,9
          d,20,4,0,0
          rare,20,20,1,1
    expect:
      format: csv
      rows: |
        query,half,segment
        a,0,low
        b,0,medium
        c,0,high
        a,1,high
        b,1,medium
        d,1,medium
        c,1,low

  - name: a_reversal_takes_back_only_its_own_searchs_installs_and_some_searches_do_not_count
    model: int_app_installs
    overrides:
      macros: {in_period: "true", in_excluded_hours: "false", setting: true}
    given:
      - input: ref('int_period')
        rows: []
      - input: ref('int_searches')
        format: csv
        rows: |
          search_hour,search_id,user_id,cohort,is_bot
          1,plain,u,C,false
          1,returned,u,C,false
          1,bot,u,C,true
          1,outside,u,OUT,false
      - input: ref('int_listings')
        format: csv
        rows: |
          search_hour,search_id,user_id,app_id,is_sponsored,conversion
          1,plain,u,a,true,1
          1,returned,u,a,true,1
          1,bot,u,a,true,1
      - input: ref('int_outcomes')
        format: csv
        rows: |
          search_hour,search_id,user_id,app_id,is_sponsored,conversion,is_credited
          1,plain,u,a,false,1,true
          1,plain,u,a,false,1,false
          1,returned,u,a,true,-3,true
          1,returned,u,b,true,2,true
          1,returned,u,b,false,-1,true
          1,outside,u,a,true,1,true
    expect:
      format: csv
      rows: |
        app_id,ad_conversions,conversions
        a,1,2
        b,1,1
