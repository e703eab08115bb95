{{ config(tags=['evidence']) }}

with

head as (
    select query from {{ ref('int_queries') }}
    where query != ''
    order by searches desc, query asc
    limit 10
)

select
    searches.query,
    searches.search_hour,
    searches.cohort,
    searches.arm,
    count(*) as searches,
    {{ outcome_totals() }},
    max(searches.conversions + settings.revenue_weight * cast(searches.revenue as double))
        as greatest_reward
from {{ ref('int_period_searches') }} as searches
inner join head on searches.query = head.query
cross join {{ ref('stg_settings') }} as settings
group by searches.query, searches.search_hour, searches.cohort, searches.arm
