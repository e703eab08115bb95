unit_tests:
  - name: an_outcome_goes_to_the_latest_search_before_it_with_its_id
    description: It assumes the default `logs.attribution_hours`, 24.
    model: int_outcomes
    overrides:
      macros: {in_build_hours: "true"}
    given:
      - input: ref('int_restated_events')
        rows: [{event_id: restated, happened_hour: 4}]
      - input: ref('int_searches')
        format: csv
        rows: |
          search_hour,search_id,user_id,searched_at
          0,s,a,1970-01-01 00:00:00
          5,s,b,1970-01-01 05:00:00
      - input: ref('stg_outcomes')
        format: csv
        rows: |
          search_id,event_id,happened_hour,happened_at_micros
          s,,-1,-300000001
          s,,-1,-300000000
          s,,4,14400000000
          s,restated,4,14400000000
          s,,4,17700000000
          s,,29,104400000000
          s,,29,104400000001
          s,,197,709200000000
    expect:
      format: csv
      rows: |
        happened_hour,search_hour,user_id,is_credited
        -1,,,
        -1,0,a,true
        4,0,a,true
        4,5,b,true
        29,5,b,true
        29,5,b,false
        197,,,
