{{ config(tags=['goal'], materialized='view') }}

with

busiest as (
    {{ busiest_queries() }}
)

select
    arm,
    twelfth,
    cast(sum(searches) as bigint) as searches,
    cast(sum(searches * age) as bigint) as search_ages,
    cast(sum(conversions) as bigint) as conversions,
    cast(sum(conversions_squared) as double) as conversions_squared,
    cast(sum(paid_searches) as bigint) as paid_searches,
    cast(sum(revenue) as double) as revenue,
    {{ whole_revenue_squared() }} as revenue_squared,
    cast(sum(static_searches) as bigint) as static_searches,
    cast(sum(static_conversions) as bigint) as static_conversions,
    cast(sum(static_revenue) as double) as static_revenue
from {{ remembered_cells(of_the_rest=true) }} as cells
group by arm, twelfth
