models:
  - name: int_log_rows
    description: One row for each lake row of a search that is read again, repeats included.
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
      - {name: expected_revenue_micros, description: '{{ doc("expected_revenue_micros") }}'}
      - {name: app_id, description: '{{ doc("app_id") }}'}
      - {name: ad_conversion, description: '{{ doc("ad_conversions") }}'}
      - name: brand_on
        description: The log's own flag that the query's brand advertised, if it has one.

  - name: int_listings
    description: >
      One row for each listing that was installed, earned or was expected to earn, or that lies
      beyond the first 62 positions. Repeats are merged, and keep the greatest of each amount.
    data_tests:
      - unique_key:
          name: int_listings_key
          arguments: {columns: [search_hour, search_id, position], hourly: true}
    columns:
      - {name: search_hour, description: '{{ doc("search_hour") }}'}
      - {name: search_id, description: '{{ doc("search_id") }}'}
      - {name: search_hash, description: '{{ doc("search_hash") }}'}
      - name: position
        description: The listing's rank, from 1.
      - {name: app_id, description: '{{ doc("app_id") }}'}
      - name: is_sponsored
        description: Whether the listing is an ad.
      - name: conversion
        description: 1 if the app was installed, else 0.
      - {name: revenue_micros, description: '{{ doc("revenue_micros") }}'}
      - {name: expected_revenue_micros, description: '{{ doc("expected_revenue_micros") }}'}

  - name: int_search_rows
    description: >
      One row for each search that is read again, with what its earliest row says and what its rows
      add up to. Among rows of the same time, the lowest position comes first.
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
      - {name: summary_expected_micros, description: '{{ doc("expected_revenue_micros") }}'}
      - name: summary_revenue_micros
        description: Revenue in millionths, where the search was logged as a single row.

  - name: int_logged_searches
    description: >
      One row for each touched search, as its own rows have it, before outcomes are added. Where it
      has both listings and a single row, its listings count.
    columns:
      - {name: search_hour, description: '{{ doc("search_hour") }}'}
      - {name: search_id, description: '{{ doc("search_id") }}'}
      - {name: search_hash, description: '{{ doc("search_hash") }}'}
      - {name: searched_at, description: '{{ doc("searched_at") }}'}
      - {name: user_id, description: '{{ doc("user_id") }}'}
      - {name: user_hash, description: '{{ doc("user_hash") }}'}
      - {name: query, description: '{{ doc("query") }}'}
      - {name: cohort, description: '{{ doc("cohort") }}'}
      - {name: is_adaptive, description: '{{ doc("is_adaptive") }}'}
      - {name: arm, description: '{{ doc("arm") }}'}
      - {name: realised_ad_load, description: '{{ doc("realised_ad_load") }}'}
      - {name: expected_revenue, description: '{{ doc("expected_revenue") }}'}
      - {name: brand_on, description: '{{ doc("brand_on") }}'}
      - {name: logged_conversions, description: '{{ doc("logged_conversions") }}'}
      - {name: logged_ad_conversions, description: '{{ doc("logged_ad_conversions") }}'}
      - {name: logged_revenue, description: '{{ doc("logged_revenue") }}'}
      - {name: is_arm_inferred, description: '{{ doc("is_arm_inferred") }}'}
      - {name: is_disputed, description: '{{ doc("is_disputed") }}'}
      - {name: log_rows, description: '{{ doc("log_rows") }}'}
      - {name: distinct_rows, description: '{{ doc("distinct_rows") }}'}
      - name: is_reread
        description: Whether it came from the lake, and not from what `int_searches` had stored.

  - name: int_outcomes
    description: >
      One row for each outcome in all of history. Of the rows with one `event_id` the latest counts,
      and identical rows without one count once.
    columns:
      - {name: search_id, description: '{{ doc("search_id") }}'}
      - {name: search_hash, description: '{{ doc("search_hash") }}'}
      - {name: happened_at_micros, description: '{{ doc("happened_at_micros") }}'}
      - {name: happened_hour, description: '{{ doc("happened_hour") }}'}
      - {name: conversion, description: '{{ doc("outcome_conversion") }}'}
      - {name: revenue_micros, description: '{{ doc("outcome_revenue_micros") }}'}
      - {name: is_sponsored, description: '{{ doc("outcome_is_sponsored") }}'}
      - {name: app_id, description: '{{ doc("outcome_app_id") }}'}

  - name: int_search_outcomes
    description: One row for each outcome that has found its search, in time or too late.
    columns:
      - {name: search_hour, description: '{{ doc("search_hour") }}'}
      - {name: search_id, description: '{{ doc("search_id") }}'}
      - {name: search_hash, description: '{{ doc("search_hash") }}'}
      - {name: user_hash, description: '{{ doc("user_hash") }}'}
      - {name: cohort, description: '{{ doc("cohort") }}'}
      - {name: happened_hour, description: '{{ doc("happened_hour") }}'}
      - name: is_credited
        description: Whether it happened within `logs.attribution_hours` of the search.
      - {name: conversion, description: '{{ doc("outcome_conversion") }}'}
      - {name: revenue_micros, description: '{{ doc("outcome_revenue_micros") }}'}
      - {name: is_sponsored, description: '{{ doc("outcome_is_sponsored") }}'}
      - {name: app_id, description: '{{ doc("outcome_app_id") }}'}

  - name: int_searches
    description: >
      One row for each search in all of history, cohort `OUT` included. Credited outcomes are
      added, and no total goes below 0.
    data_tests:
      - unique_key:
          name: int_searches_key
          arguments: {columns: [search_hour, search_id], hourly: true}
    columns:
      - {name: search_hour, description: '{{ doc("search_hour") }}'}
      - {name: search_id, description: '{{ doc("search_id") }}'}
      - {name: search_hash, description: '{{ doc("search_hash") }}'}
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
      - {name: expected_revenue, description: '{{ doc("expected_revenue") }}'}
      - {name: brand_on, description: '{{ doc("brand_on") }}'}
      - {name: logged_conversions, description: '{{ doc("logged_conversions") }}'}
      - {name: logged_ad_conversions, description: '{{ doc("logged_ad_conversions") }}'}
      - {name: logged_revenue, description: '{{ doc("logged_revenue") }}'}
      - {name: is_arm_inferred, description: '{{ doc("is_arm_inferred") }}'}
      - {name: is_disputed, description: '{{ doc("is_disputed") }}'}
      - {name: log_rows, description: '{{ doc("log_rows") }}'}
      - {name: distinct_rows, description: '{{ doc("distinct_rows") }}'}

  - name: int_bots
    description: >
      One row for each hour and user with more than `logs.max_searches_per_user_hour` searches.
    columns:
      - {name: search_hour, description: '{{ doc("search_hour") }}'}
      - {name: user_hash, description: '{{ doc("user_hash") }}'}
