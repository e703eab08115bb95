{{ config(materialized='view') }}

select
    search_id,
    shown_hour,
    shown_at_micros,
    user_id,
    query,
    cohort as cohort_key,
    ad_load,
    position,
    is_sponsored,
    conversion,
    revenue_micros,
    app_id,
    ad_conversion,
    brand_on
from {{ lake_rows(ref('int_search_starts')) }}
