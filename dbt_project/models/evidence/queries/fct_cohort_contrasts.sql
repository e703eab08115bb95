{{ config(tags=['evidence']) }}

with

strata as (
    select
        query,
        realised_ad_load,
        count(*) as searches,
        count(*) filter (where is_adaptive) as adaptive_searches,
        cast(sum(conversions) as bigint) as conversions,
        cast(sum(if(is_adaptive, conversions, 0)) as bigint) as adaptive_conversions,
        sum(revenue) as revenue,
        sum(if(is_adaptive, revenue, 0)) as adaptive_revenue
    from {{ ref('int_period_searches') }}
    group by query, realised_ad_load, search_hour
    -- A lone search is fitted exactly by its own effect, and is not counted.
    having count(*) > 1
)

select
    query,
    realised_ad_load,
    cast(sum(searches) as bigint) as searches,
    {{ sum_of_fractions('adaptive_searches * (searches - adaptive_searches)', 'searches') }}
        as scatter,
    {{ sum_of_fractions(
        'adaptive_conversions * searches - conversions * adaptive_searches', 'searches'
    ) }} as conversions,
    {{ sum_of_fractions(
        'cast(adaptive_revenue as double) * searches - cast(revenue as double) * adaptive_searches',
        'searches'
    ) }} as revenue
from strata
group by query, realised_ad_load
