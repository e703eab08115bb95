unit_tests:
  - name: a_reversal_takes_back_only_its_own_searchs_installs_and_some_searches_do_not_count
    model: fct_hourly_apps
    overrides:
      macros: {in_touched_hours: "true", in_excluded_hours: "false", setting: true}
    given:
      - input: ref('int_touched_hours')
        rows: []
      - input: ref('int_bots')
        rows: [{search_hour: 1, user_hash: 9}]
      - input: ref('int_searches')
        format: csv
        rows: |
          search_hour,search_id,user_hash,cohort
          1,plain,1,C
          1,returned,2,C
          1,bot,9,C
          1,outside,3,OUT
      - input: ref('int_listings')
        format: csv
        rows: |
          search_hour,search_id,app_id,is_sponsored,conversion
          1,plain,a,true,1
          1,returned,a,true,1
          1,bot,a,true,1
      - input: ref('int_search_outcomes')
        format: csv
        rows: |
          search_hour,search_id,app_id,is_sponsored,conversion,is_credited
          1,plain,a,false,1,true
          1,plain,a,false,1,false
          1,returned,a,true,-3,true
          1,returned,b,true,2,true
          1,returned,b,false,-1,true
          1,outside,a,true,1,true
    expect:
      format: csv
      rows: |
        app_id,ad_conversions,conversions
        a,1,2
        b,1,1
