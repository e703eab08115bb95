{{ config(tags=['evidence']) }}

select
    searches.query,
    count(*) as searches,
    cast(sum(searches.ad_conversions) as bigint) as ad_conversions,
    count(searches.ad_conversions) as rated_searches,
    count(searches.ad_conversions) filter (where searches.half = 1) as second_half_searches,
    cast(sum(searches.ad_conversions * searches.half) as bigint) as second_half_ad_conversions,
    count(searches.ad_conversions) filter (where cohorts.is_control) as control_searches,
    cast(sum(searches.ad_conversions) filter (where cohorts.is_control) as bigint)
        as control_ad_conversions,
    max(searches.brand_on) as was_brand_on,
    -- A search that asked for no ads says nothing of whether the brand was bidding.
    max(not searches.brand_on and searches.arm > 0) as was_brand_off
from {{ ref('int_brand_states') }} as searches
inner join {{ ref('stg_cohorts') }} as cohorts on searches.cohort = cohorts.cohort
group by searches.query
