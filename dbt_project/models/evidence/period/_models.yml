models:
  - name: int_report_hours
    description: >
      One row for each hour with searches in the period or its history or the verdict's days,
      and for each local day that the hour touches. Midnight cuts an hour in two in zones such as India's.
    data_tests:
      - unique_key:
          name: int_report_hours_key
          arguments: {columns: [search_hour, day_number]}
    columns:
      - {name: search_hour, description: '{{ doc("search_hour") }}'}
      - {name: day_number, description: '{{ doc("evidence_day_number") }}'}
      - {name: span, description: '{{ doc("evidence_span") }}'}
      - name: is_in_verdict
        description: >
          Whether the verdict covers the hour, which it does not while the policy is paused or the
          backend ignores the table. A day that only the verdict covers has the span `verdict`.
      - name: starts_at
        description: The start of this part of the hour, in UTC.
      - name: ends_at
        description: Its end, which is not included.

  - name: int_period
    description: >
      One row, with the ends of the period's data.
    columns:
      - name: first_window_hour
        description: The first hour of the window that decided the period's first hour.
      - {name: first_hour, description: '{{ doc("first_hour") }}'}
      - {name: last_hour, description: '{{ doc("last_hour") }}'}
      - name: starts_at
        description: The period's start, in UTC.
      - name: ends_at
        description: Its end, which is not included.

  - name: int_verdict_period
    description: >
      One row, with the ends of the days that the headline covers. By default they start when shares
      last changed, however long ago that was.
    columns:
      - {name: first_hour, description: '{{ doc("first_hour") }}'}
      - {name: last_hour, description: '{{ doc("last_hour") }}'}

  - name: int_period_searches
    description: >
      One row for each search of the period. The key is tested in `int_searches`.
    columns:
      - {name: search_hour, description: '{{ doc("search_hour") }}'}
      - {name: search_id, description: '{{ doc("search_id") }}'}
      - {name: searched_at, description: '{{ doc("searched_at") }}'}
      - {name: user_id, description: '{{ doc("user_id") }}'}
      - {name: half, description: '{{ doc("half") }}'}
      - {name: query, description: '{{ doc("query") }}'}
      - {name: cohort, description: '{{ doc("cohort") }}'}
      - {name: is_adaptive, description: '{{ doc("is_adaptive") }}'}
      - {name: arm, description: '{{ doc("arm") }}'}
      - {name: realised_ad_load, description: '{{ doc("realised_ad_load") }}'}
      - {name: conversions, description: '{{ doc("conversions") }}'}
      - {name: ad_conversions, description: '{{ doc("ad_conversions") }}'}
      - {name: revenue, description: '{{ doc("revenue") }}'}
      - {name: brand_on, description: '{{ doc("brand_on") }}'}

  - name: int_report_static_searches
    description: >
      One row for each search of a static cohort in the period or its history, without its id. The
      key is tested in `int_searches`.
    columns:
      - {name: span, description: '{{ doc("evidence_span") }}'}
      - {name: searched_at, description: '{{ doc("searched_at") }}'}
      - {name: user_id, description: '{{ doc("user_id") }}'}
      - {name: half, description: '{{ doc("half") }}'}
      - {name: query, description: '{{ doc("query") }}'}
      - {name: cohort, description: '{{ doc("cohort") }}'}
      - name: ad_load
        description: The cohort's load.
      - {name: conversions, description: '{{ doc("conversions") }}'}
      - {name: revenue, description: '{{ doc("revenue") }}'}

  - name: int_verdict_searches
    description: >
      One row for each search in the hours that the verdict covers, without its id. The key is
      tested in `int_searches`.
    columns:
      - {name: day_number, description: '{{ doc("evidence_day_number") }}'}
      - {name: arm, description: '{{ doc("arm") }}'}
      - {name: user_id, description: '{{ doc("user_id") }}'}
      - {name: half, description: '{{ doc("half") }}'}
      - {name: query, description: '{{ doc("query") }}'}
      - {name: cohort, description: '{{ doc("cohort") }}'}
      - {name: conversions, description: '{{ doc("conversions") }}'}
      - {name: revenue, description: '{{ doc("revenue") }}'}
