{{ config(tags=['evidence']) }}

with

-- Each adaptive cohort is set against the static ones, without the other.
searches as (
    select
        adaptive.cohort,
        searches.query,
        searches.realised_ad_load,
        searches.search_hour,
        searches.is_adaptive,
        searches.conversions,
        searches.revenue
    from {{ ref('int_period_searches') }} as searches
    cross join {{ ref('stg_cohorts') }} as adaptive
    where adaptive.is_adaptive and (searches.cohort = adaptive.cohort or not searches.is_adaptive)
),

strata as (
    select
        cohort,
        query,
        realised_ad_load,
        count(*) as searches,
        count(*) filter (where is_adaptive) as adaptive_searches,
        cast(sum(conversions) as bigint) as conversions,
        cast(sum(if(is_adaptive, conversions, 0)) as bigint) as adaptive_conversions,
        sum(revenue) as revenue,
        sum(if(is_adaptive, revenue, 0)) as adaptive_revenue
    from searches
    group by cohort, query, realised_ad_load, search_hour
    -- A lone search is fitted exactly by its own effect, and is not counted.
    having count(*) > 1
)

select
    cohort,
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
group by cohort, query, realised_ad_load
