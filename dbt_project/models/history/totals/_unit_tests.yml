unit_tests:
  - name: delays_count_only_the_outcomes_of_searches_that_count
    model: fct_outcome_delays
    given:
      - input: ref('int_search_totals')
        format: csv
        rows: |
          search_hour,search_id,user_id,cohort,is_bot,is_excluded
          1,s,plain,C,false,false
          1,s,bot,C,true,false
          1,s,outside,OUT,false,false
          2,s,plain,C,false,true
      - input: ref('int_credited_outcomes')
        format: csv
        rows: |
          search_hour,search_id,user_id,happened_hour,conversion
          1,s,plain,0,1
          1,s,plain,1,2
          1,s,plain,4,4
          1,s,bot,4,16
          1,s,outside,4,32
          2,s,plain,4,64
    expect:
      format: csv
      rows: |
        search_hour,delay_hours,conversions
        1,0,3
        1,3,4
