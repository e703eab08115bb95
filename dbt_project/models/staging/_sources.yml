sources:
  - name: lake
    description: The record. Everything in the warehouse can be rebuilt from it.
    tables:
      - name: log_rows
        description: >
          One row for each good row of the files in `logs/`, typed and validated, as Parquet files
          in `state/lake/`. Repeats are still present.
        columns:
          - {name: search_id, description: '{{ doc("search_id") }}'}
          - {name: shown_hour, description: '{{ doc("shown_hour") }}'}
          - name: shown_at_micros
            description: When the row was shown, in microseconds from 1970 UTC.
          - {name: user_id, description: '{{ doc("user_id") }}'}
          - {name: query, description: '{{ doc("query") }}'}
          - {name: cohort, description: '{{ doc("cohort_key") }}'}
          - {name: ad_load, description: '{{ doc("ad_load") }}'}
          - {name: position, description: '{{ doc("position") }}'}
          - name: is_sponsored
            description: Whether the listing is an ad.
          - name: conversion
            description: 0 or 1 for a listing; the number of installs for a whole search.
          - {name: revenue_micros, description: '{{ doc("revenue_micros") }}'}
          - {name: expected_revenue_micros, description: '{{ doc("expected_revenue_micros") }}'}
          - {name: app_id, description: '{{ doc("app_id") }}'}
          - {name: ad_conversion, description: '{{ doc("ad_conversions") }}'}
          - name: brand_on
            description: The log's own flag that the query's brand advertised, if it has one.
      - name: outcome_rows
        description: >
          One row for each good row of the sources that hold outcomes, in the same folder. Repeats
          are still present.
        columns:
          - {name: search_id, description: '{{ doc("search_id") }}'}
          - {name: event_id, description: '{{ doc("event_id") }}'}
          - {name: happened_at_micros, description: '{{ doc("happened_at_micros") }}'}
          - {name: happened_hour, description: '{{ doc("happened_hour") }}'}
          - {name: conversion, description: '{{ doc("outcome_conversion") }}'}
          - {name: revenue_micros, description: '{{ doc("outcome_revenue_micros") }}'}
          - {name: is_sponsored, description: '{{ doc("outcome_is_sponsored") }}'}
          - {name: app_id, description: '{{ doc("outcome_app_id") }}'}

  - name: home
    description: Small tables that elaal writes into `state/warehouse/inputs/` before each build.
    tables:
      - {name: batches, description: The lake's catalog of the batches that stand.}
      - {name: brands, description: "`brands.csv`, with its queries as keys."}
      - {name: cohorts, description: The cohorts of `elaal.yaml`.}
      - {name: settings, description: The run's time and the numbers of `elaal.yaml`.}
      - {name: share_changes, description: The moments at which the cohorts' shares changed.}
