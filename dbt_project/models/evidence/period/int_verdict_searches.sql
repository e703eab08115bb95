{{ config(tags=['evidence'], materialized='view') }}

select
    hours.day_number,
    searches.user_id,
    searches.half,
    searches.query,
    searches.cohort,
    searches.arm,
    {{ dimension_columns('searches') }}
    {{ metric_columns('searches') }}
from {{ history(ref('fct_searches')) }} as searches
inner join {{ ref('int_report_hours') }} as hours
    on
        searches.search_hour = hours.search_hour
        and searches.searched_at >= hours.starts_at
        and searches.searched_at < hours.ends_at
where
    hours.is_in_verdict
    and {{ in_hour_ranges(
        'searches.search_hour', model_rows(ref('int_verdict_period'), 'first_hour, last_hour')
    ) }}
