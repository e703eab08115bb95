{{ config(tags=['evidence'], materialized='view') }}

select
    searches.user_id,
    searches.half,
    searches.query,
    searches.cohort,
    {{ dimension_columns('searches') }}
    {{ metric_columns('searches') }}
from {{ history(ref('fct_searches')) }} as searches
inner join {{ ref('int_verdict_period') }} as bounds
    on searches.searched_at >= bounds.starts_at and searches.searched_at < bounds.ends_at
where
    {{ in_hour_ranges(
        'searches.search_hour', model_rows(ref('int_verdict_period'), 'first_hour, last_hour')
    ) }}
