{{ config(tags=['evidence'], materialized='view') }}

select
    searches.search_hour,
    searches.search_id,
    searches.searched_at,
    searches.user_id,
    searches.half,
    searches.query,
    searches.cohort,
    searches.is_adaptive,
    searches.arm,
    searches.realised_ad_load,
    {{ metric_columns('searches') }},
    searches.ad_conversions,
    searches.brand_on
from {{ history(ref('fct_searches')) }} as searches
inner join {{ ref('int_period') }} as bounds
    on searches.searched_at >= bounds.starts_at and searches.searched_at < bounds.ends_at
where {{ in_period('searches.search_hour') }}
