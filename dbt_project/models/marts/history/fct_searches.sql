{{ config(materialized='view_in_place', tags=['fixed']) }}

select
    search_hour,
    search_id,
    searched_at,
    user_id,
    user_hash,
    query,
    cohort,
    is_adaptive,
    arm,
    realised_ad_load,
    conversions,
    ad_conversions,
    revenue,
    brand_on
from {{ ref('int_searches') }}
where cohort != 'OUT'
