sources:
  - name: bi
    description: What `elaal report` writes beside its copy of the warehouse, for BI tools' files.
    tables:
      - name: kept_hours
        description: Every complete hour with searches, cut into local days.

models:
  - name: fct_bi_daily
    description: >
      One row for each day, cohort, load and context, over all kept days. Each of the home's
      dimensions adds a `string` under its own name, and each of its metrics a `double`. A value
      with under 30 users, or beyond the busiest 200, is `OTHER`.
    config:
      access: public
      contract: {enforced: true}
    columns:
      - name: day
        data_type: date
        description: The day of the searches in `logs.timezone`, or in UTC outside `elaal report`.
        constraints: [{type: not_null}]
      - &cohort
        name: cohort
        data_type: string
        description: '{{ doc("cohort") }}'
        constraints: [{type: not_null}]
      - &ad_load
        name: ad_load
        data_type: int
        description: '{{ doc("arm") }}'
        constraints: [{type: not_null}]
      - &searches
        name: searches
        data_type: bigint
        description: '{{ doc("searches") }}'
        constraints: [{type: not_null}]
      - &conversion
        name: conversion
        data_type: bigint
        description: '{{ doc("conversions") }}'
        constraints: [{type: not_null}]
      - &revenue
        name: revenue
        data_type: double
        description: Ad revenue.
        constraints: [{type: not_null}]

  - name: fct_bi_queries
    description: >
      One row for each busy query, cohort and load, in the period. A query is busy with at least
      `policy.min_searches` searches and 30 users. Each of the home's metrics adds a `double` under
      its own name.
    config:
      access: public
      contract: {enforced: true}
    columns:
      - name: query
        data_type: string
        description: '{{ doc("query") }}'
        constraints: [{type: not_null}]
      - *cohort
      - *ad_load
      - *searches
      - *conversion
      - *revenue

exposures:
  - name: bi_data
    label: Data for BI tools
    type: dashboard
    description: "`daily.parquet` and `queries.parquet` in `reports/data/`, and at `reports.url`."
    owner: {name: elaal}
    depends_on:
      - ref('fct_bi_daily')
      - ref('fct_bi_queries')
