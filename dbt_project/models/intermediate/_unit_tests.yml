unit_tests:
  - name: a_search_starts_at_its_earliest_standing_row_within_the_span
    model: int_search_starts
    overrides:
      macros: {near_touched_searches: "true"}
    given:
      - input: ref('int_pending_batches')
        rows: []
      - input: ref('stg_settings')
        rows: [{search_span_hours: 24}]
      - input: ref('stg_batches')
        rows: [{batch_id: a}, {batch_id: b}]
      - input: ref('int_touched_hours')
        rows: []
      - input: ref('int_touched_searches')
        format: csv
        rows: |
          search_id,search_hash,search_hour
          paged,1,100
          paged,1,124
          reused,2,100
          reused,2,125
          corrected,3,100
          corrected,3,101
      - input: ref('int_search_sightings')
        format: csv
        rows: |
          batch_id,search_id,search_hash,shown_hour
          a,paged,1,100
          b,paged,1,124
          a,reused,2,100
          b,reused,2,125
          withdrawn,corrected,3,100
          b,corrected,3,101
          a,untouched,4,100
          a,untouched with the hash of another,1,99
    expect:
      format: csv
      rows: |
        batch_id,search_id,shown_hour,search_hour
        a,paged,100,100
        b,paged,124,100
        a,reused,100,100
        b,reused,125,125
        b,corrected,101,101

  - name: a_repeated_listing_keeps_its_greatest_conversion_and_revenue
    model: int_listings
    overrides:
      macros: {is_incremental: false}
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
      - input: ref('stg_brands')
        rows: [{query: lowest, app_id: own}, {query: organic, app_id: own}]
      - input: ref('int_log_rows')
        format: csv
        rows: |
          search_hour,search_id,micros_into_hour,position,query,user_id,cohort_key,is_sponsored,app_id
          1,tied,5,,summary,u,c,,
          1,tied,5,2,second,u,c,false,other
          1,tied,5,1,lowest,u,c,true,own
          1,tied,5,1,lowest,u,c,true,own
          1,paged,9,1,later,u,c,true,other
          1,paged,8,62,organic,u,c,false,own
    expect:
      format: csv
      rows: |
        search_id,query,log_rows,shallow_listings,shallow_ads,brand_on
        tied,lowest,4,2,1,true
        paged,organic,2,2,1,

  - name: the_arm_is_the_load_asked_for_and_listings_outweigh_a_summary
    model: int_searches
    overrides:
      macros: {is_incremental: false, in_touched_hours: "true"}
    given:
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
        search_id,arm,is_arm_inferred,realised_ad_load,conversions,distinct_rows
        unfilled,6,false,2,0,8
        static,4,false,2,0,8
        adaptive,2,true,2,0,8
        summary,5,false,5,3,1
        both,5,false,4,1,9
