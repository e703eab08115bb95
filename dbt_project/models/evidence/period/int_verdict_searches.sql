{{ config(tags=['evidence'], materialized='view_in_place') }}

select
    searches.user_hash,
    {{ half_of('searches.user_hash') }} as half,
    searches.query,
    searches.cohort,
    searches.conversions,
    searches.revenue
from {{ ref('fct_searches') }} as searches
inner join {{ ref('int_verdict_period') }} as bounds
    on searches.searched_at >= bounds.starts_at and searches.searched_at < bounds.ends_at
where
    {{ in_hour_ranges(
        'searches.search_hour', ref('int_verdict_period'), 'first_hour', 'last_hour'
    ) }}
