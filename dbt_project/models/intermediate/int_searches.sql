{{ config(
    materialized='append_in_place',
    partition_by=['search_hour'],
    pre_hook="{{ clear_touched_searches() }}"
) }}

with

listings as (
    select
        search_hour,
        search_id,
        count(*) filter (where position > {{ var('shallow_positions') }}) as deep_listings,
        count(*) filter (where position > {{ var('shallow_positions') }} and is_sponsored)
            as deep_ads,
        sum(conversion) as conversions,
        sum(conversion) filter (where is_sponsored) as ad_conversions,
        sum(revenue_micros) as revenue_micros
    from {{ ref('int_listings') }}
    where {{ in_touched_hours('search_hour') }}
    group by search_hour, search_id
),

searches as (
    select
        logged.*,
        logged.shallow_listings + coalesce(listings.deep_listings, 0) as listings,
        logged.shallow_ads + coalesce(listings.deep_ads, 0) as ads,
        coalesce(listings.conversions, 0) as conversions,
        coalesce(listings.ad_conversions, 0) as ad_conversions,
        coalesce(listings.revenue_micros, 0) as revenue_micros
    from {{ ref('int_search_rows') }} as logged
    left join listings
        on logged.search_hour = listings.search_hour and logged.search_id = listings.search_id
),

-- Where a search has both kinds of row, its listings count.
settled as (
    select
        *,
        if(listings > 0, ads, ad_load) as counted_ads,
        if(listings > 0, conversions, summary_conversions) as counted_conversions,
        if(listings > 0, ad_conversions, summary_ad_conversions) as counted_ad_conversions,
        if(listings > 0, revenue_micros, summary_revenue_micros) as counted_revenue_micros
    from searches
)

select
    settled.search_id,
    settled.searched_at,
    settled.user_id,
    {{ hash_of('settled.user_id') }} as user_hash,
    settled.query,
    coalesce(cohorts.cohort, 'OUT') as cohort,
    coalesce(cohorts.is_adaptive, false) as is_adaptive,
    cast(coalesce(settled.ad_load, cohorts.ad_load, settled.ads) as int) as arm,
    settled.ad_load is null and cohorts.ad_load is null as is_arm_inferred,
    cast(settled.counted_ads as int) as realised_ad_load,
    cast(settled.counted_conversions as int) as conversions,
    cast(settled.counted_ad_conversions as int) as ad_conversions,
    {{ money_from_micros('settled.counted_revenue_micros') }} as revenue,
    settled.brand_on,
    settled.is_disputed,
    settled.log_rows,
    cast(settled.listings + if(settled.summary_conversions is null, 0, 1) as int) as distinct_rows,
    settled.search_hour
from settled
left join {{ ref('stg_cohorts') }} as cohorts on settled.cohort_key = cohorts.cohort_key
