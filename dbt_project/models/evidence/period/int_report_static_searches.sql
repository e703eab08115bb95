{{ config(tags=['evidence']) }}

select
    hours.span,
    searches.searched_at,
    searches.user_id,
    searches.half,
    searches.query,
    searches.cohort,
    cohorts.ad_load,
    {{ metric_columns('searches') }}
from {{ history(ref('fct_searches')) }} as searches
inner join {{ ref('stg_cohorts') }} as cohorts on searches.cohort = cohorts.cohort
inner join {{ ref('int_report_hours') }} as hours
    on
        searches.search_hour = hours.search_hour
        and searches.searched_at >= hours.starts_at
        and searches.searched_at < hours.ends_at
where cohorts.ad_load is not null and not searches.is_adaptive and hours.span != 'verdict'
