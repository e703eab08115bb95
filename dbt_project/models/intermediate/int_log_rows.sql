{{ config(materialized='view_in_place') }}

with

log_rows as (
    select * from {{ lake_rows(ref('int_search_starts')) }}
),

starts as (
    select distinct
        search_id,
        shown_hour,
        search_hour
    from {{ ref('int_search_starts') }}
)

select
    starts.search_hour,
    log_rows.search_id,
    log_rows.shown_at_micros - {{ micros_from_hour('starts.search_hour') }} as micros_into_hour,
    log_rows.user_id,
    log_rows.query,
    log_rows.cohort as cohort_key,
    log_rows.ad_load,
    log_rows.position,
    log_rows.is_sponsored,
    log_rows.conversion,
    log_rows.revenue_micros,
    log_rows.expected_revenue_micros,
    log_rows.app_id,
    log_rows.ad_conversion,
    log_rows.brand_on
from log_rows
inner join starts
    on log_rows.search_id = starts.search_id and log_rows.shown_hour = starts.shown_hour
