{{ config(tags=['evidence']) }}

with

searches as (
    select
        cohort,
        conversions,
        revenue,
        count(*) over (
            partition by query order by {{ micros_from_timestamp('searched_at') }}
            range between {{ window_frame(3600000000) }} preceding and 1 preceding
        ) as earlier_searches
    from {{ ref('int_report_static_searches') }}
    where span = 'period'
)

select
    searches.cohort,
    searches.earlier_searches,
    count(*) as searches,
    {{ outcome_moments() }}
from searches
cross join {{ ref('stg_settings') }} as settings
where searches.earlier_searches <= settings.min_searches
group by searches.cohort, searches.earlier_searches
