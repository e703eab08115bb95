models:
  - name: stg_brands
    description: One row for each brand query and app of that brand.
    data_tests:
      - unique_key:
          name: stg_brands_key
          arguments: {columns: [query, app_id]}
    columns:
      - {name: query, description: '{{ doc("query") }}'}
      - name: app_id
        description: The brand's own app.

  - name: int_brand_searches
    description: >
      One row for each search of the period's hours that had, by `brands.csv`, an ad for the brand
      that its query names.
    data_tests:
      - unique_key:
          name: int_brand_searches_key
          arguments: {columns: [search_hour, search_id, user_id]}
    columns:
      - {name: search_hour, description: '{{ doc("search_hour") }}'}
      - {name: search_id, description: '{{ doc("search_id") }}'}
      - {name: user_id, description: '{{ doc("user_id") }}'}

  - name: int_brand_states
    description: >
      One row for each search of the period, without its id. The key is tested in `int_searches`.
    columns:
      - {name: query, description: '{{ doc("query") }}'}
      - {name: half, description: '{{ doc("half") }}'}
      - {name: cohort, description: '{{ doc("cohort") }}'}
      - {name: arm, description: '{{ doc("arm") }}'}
      - {name: conversions, description: '{{ doc("conversions") }}'}
      - {name: ad_conversions, description: '{{ doc("ad_conversions") }}'}
      - {name: revenue, description: '{{ doc("revenue") }}'}
      - name: brand_on
        description: >
          Whether the brand's own ad is known to have been shown, by `brands.csv` or by the log.

  - name: int_queries
    description: >
      One row for each query of the period.
    data_tests:
      - unique_key:
          name: int_queries_key
          arguments: {columns: [query]}
    columns:
      - {name: query, description: '{{ doc("query") }}'}
      - {name: searches, description: '{{ doc("searches") }}'}
      - {name: ad_conversions, description: '{{ doc("ad_conversions") }}'}
      - name: rated_searches
        description: The searches whose ad conversions are logged.
      - name: second_half_searches
        description: Those of them that the users of half 1 made.
      - name: second_half_ad_conversions
        description: Those searches' installs of sponsored listings.
      - name: control_searches
        description: The control's searches whose ad conversions are logged.
      - name: control_ad_conversions
        description: Their installs of sponsored listings.
      - name: was_brand_on
        description: Whether any search showed the brand's own ad.
      - name: was_brand_off
        description: Whether any search asked for ads and did not show it.

  - name: int_query_classes
    description: >
      One row for each query of the period that is in a segment or names a brand.
    data_tests:
      - unique_key:
          name: int_query_classes_key
          arguments: {columns: [query]}
    columns:
      - {name: query, description: '{{ doc("query") }}'}
      - {name: segment, description: '{{ doc("evidence_segment") }}'}
      - {name: brand_class, description: '{{ doc("evidence_brand_class") }}'}

  - name: int_held_out_segments
    description: >
      One row for each query and half of the users, where the other half puts it in a segment.
    data_tests:
      - unique_key:
          name: int_held_out_segments_key
          arguments: {columns: [query, half]}
    columns:
      - {name: query, description: '{{ doc("query") }}'}
      - {name: half, description: '{{ doc("half") }}'}
      - {name: segment, description: '{{ doc("evidence_held_out_segment") }}'}

  - name: fct_held_out_cells
    description: >
      One row for each static cohort and each row of `int_held_out_segments`, summed over the
      period's searches.
    data_tests:
      - unique_key:
          name: fct_held_out_cells_key
          arguments: {columns: [query, half, cohort]}
    columns:
      - {name: query, description: '{{ doc("query") }}'}
      - {name: half, description: '{{ doc("half") }}'}
      - {name: segment, description: '{{ doc("evidence_held_out_segment") }}'}
      - {name: cohort, description: '{{ doc("cohort") }}'}
      - {name: searches, description: '{{ doc("searches") }}'}
      - {name: conversions, description: '{{ doc("conversions") }}'}
      - {name: revenue, description: '{{ doc("revenue") }}'}

  - name: int_query_offsets
    description: >
      One row for each query and half of the users, where the other half searched it ten times on
      the verdict's days. It holds how far that other half's mean per search was above the
      platform's, shrunk toward 0. No user's own outcomes enter the offset that is taken off them.
    data_tests:
      - unique_key:
          name: int_query_offsets_key
          arguments: {columns: [query, half]}
    columns:
      - {name: query, description: '{{ doc("query") }}'}
      - {name: half, description: '{{ doc("half") }}'}
      - name: conversions
        description: The offset of conversions per search.
      - name: revenue
        description: The offset of revenue per search.

  - name: fct_query_groups
    description: >
      One row for each segment of both kinds, brand class, cohort and load in the period, summed
      over searches.
    data_tests:
      - unique_key:
          name: fct_query_groups_key
          arguments: {columns: [segment, held_out_segment, brand_class, cohort, arm]}
    columns:
      - {name: held_out_segment, description: '{{ doc("evidence_held_out_segment") }}'}
      - {name: segment, description: '{{ doc("evidence_segment") }}'}
      - {name: brand_class, description: '{{ doc("evidence_brand_class") }}'}
      - {name: cohort, description: '{{ doc("cohort") }}'}
      - {name: arm, description: '{{ doc("arm") }}'}
      - {name: searches, description: '{{ doc("searches") }}'}
      - name: ad_conversions
        description: Installs of sponsored listings, where the log says.
      - {name: conversions, description: '{{ doc("conversions") }}'}
      - {name: revenue, description: '{{ doc("revenue") }}'}
      - {name: conversions_squared, description: '{{ doc("evidence_conversions_squared") }}'}
      - {name: revenue_squared, description: '{{ doc("evidence_revenue_squared") }}'}
      - {name: large_revenue_squared, description: '{{ doc("large_products") }}'}
      - {name: conversions_times_revenue, description: '{{ doc("evidence_conversions_times_revenue") }}'}

  - name: fct_query_support
    description: >
      One row for each query with at least `policy.min_searches` in the period and the window before
      it.
    data_tests:
      - unique_key:
          name: fct_query_support_key
          arguments: {columns: [query]}
    columns:
      - {name: query, description: '{{ doc("query") }}'}
      - name: decided_searches
        description: >
          The adaptive cohorts' searches in the period whose hour began with enough searches in the
          window. The paper's rule gives the others the default load.
      - {name: is_steady, description: '{{ doc("evidence_is_steady") }}'}

  - name: fct_query_cells
    description: >
      One row for each cohort, load and brand state of each query that is in a segment, names a
      brand or is steady. The regressions with query effects are computed from these sums.
    data_tests:
      - unique_key:
          name: fct_query_cells_key
          arguments: {columns: [query, cohort, arm, brand_on]}
    columns:
      - {name: query, description: '{{ doc("query") }}'}
      - {name: segment, description: '{{ doc("evidence_segment") }}'}
      - {name: brand_class, description: '{{ doc("evidence_brand_class") }}'}
      - {name: is_steady, description: '{{ doc("evidence_is_steady") }}'}
      - {name: cohort, description: '{{ doc("cohort") }}'}
      - {name: arm, description: '{{ doc("arm") }}'}
      - name: brand_on
        description: Whether the brand's own ad is known to have been shown.
      - {name: searches, description: '{{ doc("searches") }}'}
      - {name: conversions, description: '{{ doc("conversions") }}'}
      - {name: revenue, description: '{{ doc("revenue") }}'}

  - name: fct_head_hours
    description: >
      One row for each hour, cohort and load of the period's ten most searched queries.
    data_tests:
      - unique_key:
          name: fct_head_hours_key
          arguments: {columns: [query, search_hour, cohort, arm]}
    columns:
      - {name: query, description: '{{ doc("query") }}'}
      - {name: search_hour, description: '{{ doc("search_hour") }}'}
      - {name: cohort, description: '{{ doc("cohort") }}'}
      - {name: arm, description: '{{ doc("arm") }}'}
      - {name: searches, description: '{{ doc("searches") }}'}
      - {name: conversions, description: '{{ doc("conversions") }}'}
      - {name: revenue, description: '{{ doc("revenue") }}'}
      - name: greatest_reward
        description: The most that one of these searches earned.

  - name: fct_cohort_contrasts
    description: >
      One row for each adaptive cohort, query and realised load with two searches in some hour, the
      static cohorts' included. It holds the cross products of a regression on being in that cohort,
      once each hour's means are taken out.
    data_tests:
      - unique_key:
          name: fct_cohort_contrasts_key
          arguments: {columns: [cohort, query, realised_ad_load]}
    columns:
      - {name: cohort, description: '{{ doc("cohort") }}'}
      - {name: query, description: '{{ doc("query") }}'}
      - {name: realised_ad_load, description: '{{ doc("realised_ad_load") }}'}
      - name: searches
        description: Searches that were not alone in their hour.
      - name: scatter
        description: The sum of the square of the centred adaptive flag.
      - name: conversions
        description: The sum of the centred flag times conversions.
      - name: revenue
        description: The sum of the centred flag times revenue.

  - name: fct_trailing_volumes
    description: >
      One row for each static cohort and trailing volume up to `policy.min_searches`, summed over
      the period's searches. The default load is calibrated from it.
    data_tests:
      - unique_key:
          name: fct_trailing_volumes_key
          arguments: {columns: [cohort, earlier_searches]}
    columns:
      - {name: cohort, description: '{{ doc("cohort") }}'}
      - name: earlier_searches
        description: >
          The query's static searches of the period in the `policy.window_hours` before this one.
          Within the period's first window, it is the query's other searches in that window.
      - {name: searches, description: '{{ doc("searches") }}'}
      - {name: conversions, description: '{{ doc("conversions") }}'}
      - {name: revenue, description: '{{ doc("revenue") }}'}
      - {name: conversions_squared, description: '{{ doc("evidence_conversions_squared") }}'}
      - {name: revenue_squared, description: '{{ doc("evidence_revenue_squared") }}'}
      - {name: large_revenue_squared, description: '{{ doc("large_products") }}'}
      - {name: conversions_times_revenue, description: '{{ doc("evidence_conversions_times_revenue") }}'}

  - name: int_app_installs
    description: >
      One row for each app that was installed in the hours that the period touches. Impressions are
      not kept by app.
    data_tests:
      - unique_key:
          name: int_app_installs_key
          arguments: {columns: [app_id]}
    columns:
      - {name: app_id, description: '{{ doc("app_id") }}'}
      - {name: ad_conversions, description: '{{ doc("ad_conversions") }}'}
      - {name: conversions, description: '{{ doc("conversions") }}'}

  - name: fct_concentration
    description: >
      One row for each measure and volume, over the hours that the period touches.
    data_tests:
      - unique_key:
          name: fct_concentration_key
          arguments: {columns: [measure, volume]}
    columns:
      - name: measure
        description: >
          Searches of a query; or ad conversions or conversions of an app.
      - name: volume
        description: How many of them one query or app had.
      - name: items
        description: How many queries or apps had that volume.

  - name: fct_verdict_queries
    description: >
      One row for each query, cohort and arm, over the hours that the verdict covers. It has those
      of the 1,000 busiest queries that at least 30 users searched for.
    data_tests:
      - unique_key:
          name: fct_verdict_queries_key
          arguments: {columns: [query, cohort, arm]}
    columns:
      - {name: query, description: '{{ doc("query") }}'}
      - {name: cohort, description: '{{ doc("cohort") }}'}
      - {name: arm, description: '{{ doc("arm") }}'}
      - {name: searches, description: '{{ doc("searches") }}'}
      - {name: conversions, description: '{{ doc("conversions") }}'}
      - {name: conversions_squared, description: '{{ doc("evidence_conversions_squared") }}'}
      - {name: revenue, description: '{{ doc("revenue") }}'}
      - {name: revenue_squared, description: '{{ doc("evidence_revenue_squared") }}'}
      - {name: large_revenue_squared, description: '{{ doc("large_products") }}'}
      - {name: conversions_times_revenue, description: '{{ doc("evidence_conversions_times_revenue") }}'}
