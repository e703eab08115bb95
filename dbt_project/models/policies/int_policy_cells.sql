{{ config(materialized='view', tags=['pooled', 'replay']) }}

-- Stacked, not joined: whoever reads this sums it, and a filter on hours then reaches both parts.
select
    search_hour,
    query,
    arm,
    searches,
    conversions,
    conversions_squared,
    paid_searches,
    revenue,
    revenue_squared,
    0 as static_searches,
    0 as static_conversions,
    0 as static_revenue
from {{ ref('fct_hourly_cells') }}

union all

select
    search_hour,
    query,
    arm,
    0 as searches,
    0 as conversions,
    0 as conversions_squared,
    0 as paid_searches,
    0 as revenue,
    0 as revenue_squared,
    1 as static_searches,
    conversions as static_conversions,
    revenue as static_revenue
from {{ ref('int_static_searches') }}
