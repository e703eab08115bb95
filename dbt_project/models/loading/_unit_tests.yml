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
          search_id,search_hash,search_hour,is_reread
          paged,1,100,true
          paged,1,124,true
          reused,2,100,true
          reused,2,125,true
          corrected,3,100,true
          corrected,3,101,true
          only outcomes changed,5,100,false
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
          a,only outcomes changed,5,100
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
