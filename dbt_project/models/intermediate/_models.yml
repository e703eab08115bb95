models:
  - name: int_log_rows
    description: One row for each row that the lake holds of a touched search, repeats included.
    columns:
      - {name: search_hour, description: '{{ doc("search_hour") }}'}
      - {name: search_id, description: '{{ doc("search_id") }}'}
      - name: micros_into_hour
        description: When the row was shown, in microseconds from the start of `search_hour`.
      - {name: user_id, description: '{{ doc("user_id") }}'}
      - {name: query, description: '{{ doc("query") }}'}
      - {name: cohort_key, description: '{{ doc("cohort_key") }}'}
      - {name: ad_load, description: '{{ doc("ad_load") }}'}
      - {name: position, description: '{{ doc("position") }}'}
      - name: is_sponsored
        description: Whether the listing is an ad.
      - name: conversion
        description: 0 or 1 for a listing; the number of installs for a whole search.
      - {name: revenue_micros, description: '{{ doc("revenue_micros") }}'}
      - {name: app_id, description: '{{ doc("app_id") }}'}
      - {name: ad_conversion, description: '{{ doc("ad_conversions") }}'}
      - name: brand_on
        description: The log's own flag that the query's brand advertised, if it has one.

  - name: int_listings
    description: >
      One row for each listing that was installed, earned, or lies beyond the first 62 positions.
      Repeats are merged, and keep the greatest conversion and the greatest revenue.
    data_tests:
      - unique_key:
          name: int_listings_key
          arguments: {columns: [search_hour, search_id, position], hourly: true}
    columns:
      - {name: search_hour, description: '{{ doc("search_hour") }}'}
      - {name: search_id, description: '{{ doc("search_id") }}'}
      - name: position
        description: The listing's rank, from 1.
      - {name: app_id, description: '{{ doc("app_id") }}'}
      - name: is_sponsored
        description: Whether the listing is an ad.
      - name: conversion
        description: 1 if the app was installed, else 0.
      - {name: revenue_micros, description: '{{ doc("revenue_micros") }}'}

  - name: int_search_rows
    description: >
      One row for each touched search, with what its earliest row says and what its rows add up to.
      Among rows of the same time, the lowest position comes first.
    columns:
      - {name: search_hour, description: '{{ doc("search_hour") }}'}
      - {name: search_id, description: '{{ doc("search_id") }}'}
      - {name: searched_at, description: '{{ doc("searched_at") }}'}
      - {name: user_id, description: '{{ doc("user_id") }}'}
      - {name: query, description: '{{ doc("query") }}'}
      - {name: cohort_key, description: '{{ doc("cohort_key") }}'}
      - {name: ad_load, description: '{{ doc("ad_load") }}'}
      - {name: brand_on, description: '{{ doc("brand_on") }}'}
      - {name: is_disputed, description: '{{ doc("is_disputed") }}'}
      - {name: log_rows, description: '{{ doc("log_rows") }}'}
      - name: shallow_listings
        description: Distinct listings in the first 62 positions.
      - name: shallow_ads
        description: Those of them that are sponsored.
      - name: summary_conversions
        description: Installs, where the search was logged as a single row.
      - name: summary_ad_conversions
        description: Installs of ads, where the search was logged as a single row.
      - name: summary_revenue_micros
        description: Revenue in millionths, where the search was logged as a single row.

  - name: int_searches
    description: >
      One row for each search in all of history, cohort `OUT` included. Where a search has both
      listings and a single row, its listings count.
    data_tests:
      - unique_key:
          name: int_searches_key
          arguments: {columns: [search_hour, search_id], hourly: true}
    columns:
      - {name: search_hour, description: '{{ doc("search_hour") }}'}
      - {name: search_id, description: '{{ doc("search_id") }}'}
      - {name: searched_at, description: '{{ doc("searched_at") }}'}
      - {name: user_id, description: '{{ doc("user_id") }}'}
      - {name: user_hash, description: '{{ doc("user_hash") }}'}
      - {name: query, description: '{{ doc("query") }}'}
      - {name: cohort, description: '{{ doc("cohort") }}'}
      - {name: is_adaptive, description: '{{ doc("is_adaptive") }}'}
      - {name: arm, description: '{{ doc("arm") }}'}
      - {name: realised_ad_load, description: '{{ doc("realised_ad_load") }}'}
      - {name: conversions, description: '{{ doc("conversions") }}'}
      - {name: ad_conversions, description: '{{ doc("ad_conversions") }}'}
      - {name: revenue, description: '{{ doc("revenue") }}'}
      - {name: brand_on, description: '{{ doc("brand_on") }}'}
      - name: is_arm_inferred
        description: Whether the arm had to be taken from the number of sponsored listings.
      - {name: is_disputed, description: '{{ doc("is_disputed") }}'}
      - {name: log_rows, description: '{{ doc("log_rows") }}'}
      - {name: distinct_rows, description: '{{ doc("distinct_rows") }}'}

  - name: int_bots
    description: >
      One row for each hour and user with more than `logs.max_searches_per_user_hour` searches.
    columns:
      - {name: search_hour, description: '{{ doc("search_hour") }}'}
      - {name: user_hash, description: '{{ doc("user_hash") }}'}
