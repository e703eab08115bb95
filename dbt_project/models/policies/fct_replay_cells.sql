{{ config(tags=['replay']) }}

with

static_cohorts as (
    select
        search_hour,
        query,
        arm,
        count(*) as searches,
        cast(sum(conversions) as bigint) as conversions,
        sum(revenue) as revenue
    from {{ ref('int_static_searches') }}
    group by search_hour, query, arm
)

select
    cells.search_hour,
    cells.query,
    cells.arm,
    cells.searches,
    cells.conversions,
    cells.conversions_squared,
    cells.paid_searches,
    cells.revenue,
    cells.revenue_squared,
    coalesce(static_cohorts.searches, 0) as static_searches,
    coalesce(static_cohorts.conversions, 0) as static_conversions,
    coalesce(static_cohorts.revenue, 0) as static_revenue
from {{ ref('fct_hourly_cells') }} as cells
left join static_cohorts
    on
        cells.search_hour = static_cohorts.search_hour
        and cells.query = static_cohorts.query
        and cells.arm = static_cohorts.arm
-- In this order, a read of some hours can skip the others.
order by cells.search_hour
