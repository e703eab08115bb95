unit_tests:
  - name: delays_count_only_the_credited_outcomes_of_searches_that_count
    model: fct_outcome_delays
    overrides:
      macros: {in_touched_hours: "true", in_excluded_hours: "outcomes.search_hour = 2"}
    given:
      - input: ref('int_touched_hours')
        rows: []
      - input: ref('int_bots')
        rows: [{search_hour: 1, user_hash: 9}]
      - input: ref('int_search_outcomes')
        format: csv
        rows: |
          search_hour,happened_hour,user_hash,cohort,conversion,is_credited
          1,0,1,C,1,true
          1,1,1,C,2,true
          1,4,1,C,4,true
          1,4,1,C,8,false
          1,4,9,C,16,true
          1,4,3,OUT,32,true
          2,4,1,C,64,true
          3,4,9,C,128,true
    expect:
      format: csv
      rows: |
        search_hour,delay_hours,conversions
        1,0,3
        1,3,4
        3,1,128
