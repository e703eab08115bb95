{{ config(materialized='view_in_place', tags=['fixed']) }}

select
    searches.search_hour,
    searches.search_id,
    searches.searched_at,
    searches.user_id,
    searches.user_hash,
    searches.query,
    searches.cohort,
    searches.is_adaptive,
    searches.arm,
    searches.realised_ad_load,
    searches.conversions,
    searches.ad_conversions,
    searches.revenue,
    searches.expected_revenue,
    searches.brand_on
from {{ ref('int_searches') }} as searches
anti join {{ ref('int_bots') }} as bots
    on searches.search_hour = bots.search_hour and searches.user_hash = bots.user_hash
where searches.cohort != 'OUT' and not {{ in_excluded_hours('searches.search_hour') }}
