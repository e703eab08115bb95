{{ config(
    materialized='incremental', partition_by=['search_hour'], pre_hook="{{ clear_touched_hours() }}"
) }}

with

searches as (
    select
        first_rows.*,
        outcomes.listing_conversions,
        outcomes.listing_ad_conversions,
        outcomes.listing_revenue_micros,
        outcomes.summary_conversions,
        outcomes.summary_ad_conversions,
        outcomes.summary_revenue_micros,
        coalesce(outcomes.sponsored_listings, 0) as sponsored_listings,
        coalesce(outcomes.summary_rows, 0) as summary_rows,
        first_rows.shallow_listings + coalesce(outcomes.deep_listings, 0) as listings
    from {{ ref('int_first_rows') }} as first_rows
    left join {{ ref('int_search_outcomes') }} as outcomes
        on first_rows.search_hour = outcomes.search_hour and first_rows.search_id = outcomes.search_id
),

brand_ads as (
    select distinct
        listings.search_hour,
        listings.search_id,
        brands.query
    from {{ ref('int_listings') }} as listings
    inner join {{ ref('stg_brands') }} as brands on listings.app_id = brands.app_id
    where listings.is_sponsored
)

select
    searches.search_id,
    searches.searched_at,
    searches.user_id,
    searches.query,
    coalesce(cohorts.cohort, 'OUT') as cohort,
    coalesce(cohorts.is_adaptive, false) as is_adaptive,
    cast(coalesce(searches.ad_load, cohorts.ad_load, searches.sponsored_listings) as int) as arm,
    searches.ad_load is null and cohorts.ad_load is null as is_arm_inferred,
    cast(if(searches.listings > 0, searches.sponsored_listings, searches.ad_load) as int)
        as realised_ad_load,
    cast(
        if(searches.listings > 0, coalesce(searches.listing_conversions, 0), searches.summary_conversions)
        as int
    ) as conversions,
    cast(
        if(searches.listings > 0, coalesce(searches.listing_ad_conversions, 0), searches.summary_ad_conversions)
        as int
    ) as ad_conversions,
    {{ money_from_micros(
        'if(searches.listings > 0, coalesce(searches.listing_revenue_micros, 0), searches.summary_revenue_micros)'
    ) }} as revenue,
    if(brand_ads.query is null, searches.brand_on, true) as brand_on,
    cast(searches.log_rows as bigint) as log_rows,
    cast(searches.listings + searches.summary_rows as int) as distinct_rows,
    searches.search_hour
from searches
left join {{ ref('stg_cohorts') }} as cohorts on searches.cohort_key = cohorts.cohort_key
left join brand_ads
    on
        searches.search_hour = brand_ads.search_hour
        and searches.search_id = brand_ads.search_id
        and searches.query = brand_ads.query
