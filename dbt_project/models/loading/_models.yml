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

  - name: int_outcome_rows
    description: >
      One row for each row of a batch of outcomes. It is the index by which a row finds the others
      of its event, and it remembers a withdrawn batch until the build that takes it out has ended.
    columns:
      - {name: batch_id, description: '{{ doc("batch_id") }}'}
      - {name: search_id, description: '{{ doc("search_id") }}'}
      - {name: search_hash, description: '{{ doc("search_hash") }}'}
      - {name: event_id, description: '{{ doc("event_id") }}'}
      - name: event_hash
        description: The first 60 bits of the MD5 of `event_id`, or null. It only narrows what is read.
      - {name: happened_at_micros, description: '{{ doc("happened_at_micros") }}'}
      - {name: happened_hour, description: '{{ doc("happened_hour") }}'}
      - {name: conversion, description: '{{ doc("outcome_conversion") }}'}
      - {name: revenue_micros, description: '{{ doc("outcome_revenue_micros") }}'}
      - {name: is_sponsored, description: '{{ doc("outcome_is_sponsored") }}'}
      - {name: app_id, description: '{{ doc("outcome_app_id") }}'}

  - name: int_touched_outcomes
    description: >
      One row for each search and hour named by a row of a pending batch of outcomes, or by another
      row of the same event.
    columns:
      - {name: search_hash, description: '{{ doc("search_hash") }}'}
      - {name: happened_hour, description: '{{ doc("happened_hour") }}'}
      - name: first_search_hour
        description: The first hour in which the outcome's search may start.
      - name: last_search_hour
        description: The last such hour.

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
      - name: first_outcome_hour
        description: The first hour in which an outcome of this hour's searches may lie.
      - name: last_outcome_hour
        description: The last such hour.

  - name: int_touched_searches
    description: >
      One row for each search that this build must rebuild and each hour in which it may start, or
      may have started before.
    columns:
      - {name: search_id, description: '{{ doc("search_id") }}'}
      - {name: search_hash, description: '{{ doc("search_hash") }}'}
      - {name: search_hour, description: '{{ doc("search_hour") }}'}
      - name: is_reread
        description: >
          Whether the search is put together from the lake again. If not, only its outcomes have
          changed.

  - name: int_touched_queries
    description: >
      The hours and queries whose cells this build must sum again. Rows stay through a failed build,
      after which a search's earlier query could not be found again, so some may be repeated. They
      are cleared by `fct_loaded_batches`.
    columns:
      - {name: search_hour, description: '{{ doc("search_hour") }}'}
      - name: query
        description: The query, or null for all queries of the hour.

  - name: int_search_starts
    description: >
      One row for each sighting of a search that is read again, with the hour in which it starts.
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
