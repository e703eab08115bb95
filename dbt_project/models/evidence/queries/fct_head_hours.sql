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
    {{ metric_totals() }},
    max({{ reward_of('searches') }}) as greatest_reward
from {{ ref('int_period_searches') }} as searches
inner join head on searches.query = head.query
group by searches.query, searches.search_hour, searches.cohort, searches.arm
