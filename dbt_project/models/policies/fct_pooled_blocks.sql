{{ config(tags=['pooled'], materialized='view') }}

with

busiest as (
    {{ busiest_queries() }}
),

counts as (
    select
        place,
        arm,
        twelfth,
        cast(sum(searches) as bigint) as searches,
        cast(sum(searches * age) as bigint) as search_ages,
        cast(sum(conversions) as bigint) as conversions,
        cast(sum(conversions_squared) as double) as conversions_squared,
        cast(sum(static_searches) as bigint) as static_searches,
        cast(sum(static_conversions) as bigint) as static_conversions
    from {{ remembered_cells() }} as cells
    group by place, arm, twelfth
),

-- Decimals are slow to add, and few cells have any revenue.
money as (
    select
        place,
        arm,
        twelfth,
        cast(sum(paid_searches) as bigint) as paid_searches,
        cast(sum(revenue) as double) as revenue,
        {{ whole_revenue_squared() }} as revenue_squared,
        cast(sum(static_revenue) as double) as static_revenue,
        cast(sum(searches_with_expected_revenue) as bigint) as searches_with_expected_revenue,
        cast(sum(expected_revenue) as double) as expected_revenue,
        cast(sum(expected_revenue_squared) as double) as expected_revenue_squared,
        cast(sum(static_expected_revenue) as double) as static_expected_revenue
    from {{ remembered_cells() }} as cells
    where paid_searches > 0 or searches_with_expected_revenue > 0
    group by place, arm, twelfth
)

select
    busiest.query,
    counts.*,
    coalesce(money.paid_searches, 0) as paid_searches,
    coalesce(money.revenue, 0) as revenue,
    coalesce(money.revenue_squared, 0) as revenue_squared,
    coalesce(money.static_revenue, 0) as static_revenue,
    coalesce(money.searches_with_expected_revenue, 0) as searches_with_expected_revenue,
    coalesce(money.expected_revenue, 0) as expected_revenue,
    coalesce(money.expected_revenue_squared, 0) as expected_revenue_squared,
    coalesce(money.static_expected_revenue, 0) as static_expected_revenue
from counts
inner join busiest on counts.place = busiest.place
left join money
    on counts.place = money.place and counts.arm = money.arm and counts.twelfth = money.twelfth
