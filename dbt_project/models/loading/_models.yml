models:
  - name: int_pending_batches
    description: |
      One row for each batch that reached or left the lake since the last whole build. Rows stay
      through a failed build, and are cleared by `fct_loaded_batches`.

      {{ doc("loading") }}
    data_tests:
      - unique_key:
          name: int_pending_batches_key
          arguments: {columns: [batch_id]}
    columns:
      - {name: batch_id, description: '{{ doc("batch_id") }}'}
      - {name: holds, description: '{{ doc("holds") }}'}
      - {name: first_hour, description: '{{ doc("first_hour") }}'}
      - {name: last_hour, description: '{{ doc("last_hour") }}'}
      - {name: first_near_hour, description: '{{ doc("near_hour") }}'}
      - {name: last_near_hour, description: '{{ doc("near_hour") }}'}

  - name: int_search_sightings
    description: >
      One row for each batch, search and hour in which that search has rows. It is the index by
      which late rows find their search without a scan of the lake.
    columns:
      - {name: batch_id, description: '{{ doc("batch_id") }}'}
      - {name: search_id, description: '{{ doc("search_id") }}'}
      - {name: search_hash, description: '{{ doc("search_hash") }}'}
      - {name: shown_hour, description: '{{ doc("shown_hour") }}'}

  - name: int_touched_hours
    description: One row for each hour whose totals this build must rebuild.
    data_tests:
      - unique_key:
          name: int_touched_hours_key
          arguments: {columns: [search_hour]}
    columns:
      - {name: search_hour, description: '{{ doc("search_hour") }}'}
      - {name: first_near_hour, description: '{{ doc("near_hour") }}'}
      - {name: last_near_hour, description: '{{ doc("near_hour") }}'}

  - name: int_touched_searches
    description: >
      One row for each search that this build must rebuild and each hour in which it may start, or
      may have started before.
    columns:
      - {name: search_id, description: '{{ doc("search_id") }}'}
      - {name: search_hash, description: '{{ doc("search_hash") }}'}
      - {name: search_hour, description: '{{ doc("search_hour") }}'}

  - name: int_search_starts
    description: One row for each sighting of a touched search, with the hour in which it starts.
    columns:
      - {name: batch_id, description: '{{ doc("batch_id") }}'}
      - {name: search_id, description: '{{ doc("search_id") }}'}
      - {name: shown_hour, description: '{{ doc("shown_hour") }}'}
      - {name: search_hour, description: '{{ doc("search_hour") }}'}

  - name: fct_loaded_batches
    description: One row for each batch that the last whole build took in.
    data_tests:
      - unique_key:
          name: fct_loaded_batches_key
          arguments: {columns: [batch_id]}
    columns:
      - {name: batch_id, description: '{{ doc("batch_id") }}'}
      - {name: holds, description: '{{ doc("holds") }}'}
      - {name: first_hour, description: '{{ doc("first_hour") }}'}
      - {name: last_hour, description: '{{ doc("last_hour") }}'}
