unit_tests:
  - name: rows_that_differ_in_time_and_user_or_lie_beyond_the_span_are_other_searches
    model: int_search_starts
    overrides:
      macros: {in_build_hours: "true", in_hours_of: "true", setting: 24}
    given:
      - input: ref('int_shared_search_ids')
        rows: [{search_id: paged}, {search_id: reused}, {search_id: restarted}, {search_id: tied}]
      - input: ref('stg_log_rows')
        format: csv
        rows: |
          search_id,user_id,shown_at_micros,shown_hour,position,query
          paged,a,1,100,1,q
          paged,a,2,124,9,q
          reused,a,1,100,1,q
          reused,a,2,125,1,q
          restarted,a,1,100,1,q
          restarted,b,2,101,1,q
          tied,b,1,100,1,q
          tied,a,1,100,2,q
          alone,a,1,100,1,q
    expect:
      format: csv
      rows: |
        search_id,user_id,shown_hour,search_hour
        paged,a,100,100
        paged,a,124,100
        reused,a,100,100
        reused,a,125,125
        restarted,a,100,100
        restarted,b,101,101
        tied,b,100,100

  - name: a_repeated_listing_keeps_its_greatest_conversion_and_revenue
    model: int_listings
    given:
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

  - name: repeats_count_once_and_rows_may_dispute_the_user
    model: int_search_rows
    given:
      - input: ref('int_log_rows')
        format: csv
        rows: |
          search_hour,search_id,shown_at_micros,position,user_id,cohort_key,is_sponsored,brand_on
          1,repeated,5,,u,c,,true
          1,repeated,5,2,u,c,false,
          1,repeated,5,1,u,c,true,
          1,repeated,5,1,u,c,true,
          1,paged,9,1,u,c,true,
          1,paged,8,62,u,c,false,
          1,two users,5,,b,c,,
          1,two users,5,100000,a,c,,
    expect:
      format: csv
      rows: |
        search_id,log_rows,shallow_listings,shallow_ads,brand_on,is_disputed
        repeated,4,2,1,true,false
        paged,2,2,1,,false
        two users,2,0,0,,true

  - name: the_arm_is_the_load_asked_for_and_listings_outweigh_a_summary
    model: int_searches
    given:
      - input: ref('stg_cohorts')
        rows:
          - {cohort_key: t4, cohort: T4, ad_load: 4}
          - {cohort_key: laal, cohort: LAAL}
      - input: ref('int_listings')
        rows: [{search_hour: 1, search_id: both, user_id: u, position: 1, conversion: 1}]
      - input: ref('int_search_rows')
        format: sql
        rows: |
          select
              1 as search_hour, search_id, 'u' as user_id, 1 as log_rows,
              {shown_at_micros: 0, query: 'q', cohort_key: cohort_key, ad_load: ad_load} as earliest,
              shallow_listings, shallow_ads, conversion, conversion is not null as has_summary,
              null as revenue_micros, null as ad_conversion, null as expected_revenue_micros,
              null as brand_on, false as is_disputed
          from (values
              ('unfilled', 'laal', 6, 8, 2, null),
              ('static', 't4', null, 8, 2, null),
              ('adaptive', 'laal', null, 8, 2, null),
              ('summary', 'laal', 5, 0, 0, 3),
              ('both', 'laal', 5, 8, 4, 3)
          ) as searches (search_id, cohort_key, ad_load, shallow_listings, shallow_ads, conversion)
    expect:
      format: csv
      rows: |
        search_id,arm,is_arm_inferred,realised_ad_load,conversions,distinct_rows
        unfilled,6,false,2,0,8
        static,4,false,2,0,8
        adaptive,2,true,2,0,8
        summary,5,false,5,3,1
        both,5,false,4,1,9
