unit_tests:
  - name: a_repeated_listing_keeps_its_greatest_conversion_and_revenue
    model: int_listings
    given:
      - input: ref('int_touched_searches')
        rows: []
      - input: ref('int_touched_hours')
        rows: []
      - input: ref('int_log_rows')
        format: csv
        rows: |
          search_hour,search_id,position,conversion,revenue_micros
          1,s,1,0,900
          1,s,1,1,500
          1,s,2,0,0
          1,s,63,0,0
          1,s,,3,700
    expect:
      format: csv
      rows: |
        position,conversion,revenue_micros
        1,1,900
        63,0,0

  - name: the_earliest_row_names_the_search_and_repeats_count_once
    model: int_search_rows
    given:
      - input: ref('int_log_rows')
        format: csv
        rows: |
          search_hour,search_id,micros_into_hour,position,query,user_id,cohort_key,is_sponsored,brand_on
          1,tied,5,,summary,u,c,,true
          1,tied,5,2,second,u,c,false,
          1,tied,5,1,lowest,u,c,true,
          1,tied,5,1,lowest,u,c,true,
          1,paged,9,1,later,u,c,true,
          1,paged,8,62,organic,u,c,false,
    expect:
      format: csv
      rows: |
        search_id,query,log_rows,shallow_listings,shallow_ads,brand_on
        tied,lowest,4,2,1,true
        paged,organic,2,2,1,

  - name: rows_that_tie_are_settled_by_their_values_and_may_dispute_the_user
    model: int_search_rows
    given:
      - input: ref('int_log_rows')
        format: csv
        rows: |
          search_hour,search_id,micros_into_hour,position,query,user_id,cohort_key,ad_load
          1,two users,5,,q,b,c,1
          1,two users,5,,q,a,c,2
          1,one load,5,1,q,a,c,3
          1,one load,5,1,q,a,c,
          1,deep,5,,q,a,c,4
          1,deep,5,100000,q,a,c,5
    expect:
      format: csv
      rows: |
        search_id,user_id,ad_load,is_disputed,shallow_listings
        two users,a,2,true,0
        one load,a,,false,1
        deep,a,5,false,0

  - name: the_arm_is_the_load_asked_for_and_listings_outweigh_a_summary
    model: int_logged_searches
    overrides:
      macros: {in_touched_hours: "true", stored_searches: false}
    given:
      - input: ref('stg_settings')
        rows: []
      - input: ref('int_touched_searches')
        rows: []
      - input: ref('int_touched_hours')
        rows: []
      - input: ref('stg_cohorts')
        rows:
          - {cohort_key: t4, cohort: T4, ad_load: 4}
          - {cohort_key: laal, cohort: LAAL}
      - input: ref('int_listings')
        rows: [{search_hour: 1, search_id: both, position: 1, conversion: 1}]
      - input: ref('int_search_rows')
        format: csv
        rows: |
          search_hour,search_id,cohort_key,ad_load,shallow_listings,shallow_ads,summary_conversions
          1,unfilled,laal,6,8,2,
          1,static,t4,,8,2,
          1,adaptive,laal,,8,2,
          1,summary,laal,5,0,0,3
          1,both,laal,5,8,4,3
    expect:
      format: csv
      rows: |
        search_id,arm,is_arm_inferred,realised_ad_load,logged_conversions,distinct_rows
        unfilled,6,false,2,0,8
        static,4,false,2,0,8
        adaptive,2,true,2,0,8
        summary,5,false,5,3,1
        both,5,false,4,1,9

  - name: an_outcome_goes_to_the_last_search_before_it_with_its_id
    model: int_search_outcomes
    overrides:
      macros: {after_touched_hours: "true"}
    given:
      - input: ref('int_touched_hours')
        rows: []
      - input: ref('stg_settings')
        rows: [{search_span_hours: 2, attribution_hours: 10, outcome_reach_hours: 20}]
      - input: ref('stg_batches')
        rows: [{batch_id: a}]
      - input: ref('int_touched_searches')
        rows: [{search_hash: 1}]
      - input: ref('int_logged_searches')
        format: csv
        rows: |
          search_hour,search_id,searched_at
          0,s,1970-01-01 00:00:00
          5,s,1970-01-01 05:00:00
      - input: ref('int_search_sightings')
        format: csv
        rows: |
          batch_id,search_id,search_hash,shown_hour
          a,s,1,0
          a,s,1,2
          withdrawn,s,1,3
          a,s,1,5
      - input: ref('int_outcomes')
        format: csv
        rows: |
          search_id,search_hash,happened_hour,happened_at_micros
          s,1,-1,-300000001
          s,1,-1,-300000000
          s,1,4,14400000000
          s,1,6,21600000000
          s,1,15,54000000000
          s,1,15,54000000001
          s,1,26,93600000000
    expect:
      format: csv
      rows: |
        search_hour,happened_hour,is_credited
        0,-1,true
        0,4,true
        5,6,true
        5,15,true
        5,15,false
