{{ config(meta={'is_scratch': true}) }}

with

cells as (
    select * from {{ ref('fct_hourly_cells') }}
    where {{ in_window('search_hour') }}
),

settings as (
    select smoothing from {{ ref('stg_settings') }}
),

totals as (
    select
        query,
        arm,
        cast(sum(searches) as bigint) as searches,
        cast(sum(conversions) as bigint) as conversions,
        cast(sum(revenue) as decimal(38, 6)) as revenue
    from cells
    group by query, arm
)

select
    totals.query,
    totals.arm,
    totals.searches,
    totals.conversions,
    totals.revenue,
    totals.conversions / (totals.searches + settings.smoothing) as mean_conversion,
    cast(totals.revenue as double) / (totals.searches + settings.smoothing) as mean_revenue
from totals
cross join settings
