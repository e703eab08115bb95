{{ config(tags=['evidence']) }}

with

searches as (
    select * from {{ ref('int_verdict_searches') }}
),

busiest as (
    select query
    from searches
    group by query
    order by count(*) desc, query asc
    limit 1000
),

busy_searches as (
    select searches.*
    from searches
    inner join busiest on searches.query = busiest.query
),

common as (
    select query
    from busy_searches
    group by query
    having {{ has_enough_users() }}
)

select
    busy_searches.query,
    busy_searches.cohort,
    busy_searches.arm,
    count(*) as searches,
    {{ metric_moments() }}
from busy_searches
inner join common on busy_searches.query = common.query
group by busy_searches.query, busy_searches.cohort, busy_searches.arm
