{{ config(tags=['verdict']) }}

with

users as (
    select
        searches.cohort,
        cast(sum(searches.conversions) as bigint) as conversions,
        {{ money('sum(searches.revenue)') }} as revenue
    from {{ ref('fct_searches') }} as searches
    inner join {{ ref('int_verdict_period') }} as bounds
        on searches.searched_at >= bounds.starts_at and searches.searched_at < bounds.ends_at
    where
        {{ in_hour_ranges(
            'searches.search_hour', ref('int_verdict_period'), 'first_hour', 'last_hour'
        ) }}
    group by searches.cohort, searches.user_hash
)

select
    cohort,
    count(*) as users,
    {{ outcome_moments() }}
from users
group by cohort
