{{ config(meta={'is_scratch': true}) }}

-- depends_on: {{ ref('int_touched_searches') }}
{% set stored = stored_searches() %}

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
        {{ sum_of_micros('revenue_micros') }} as revenue_micros,
        {{ sum_of_micros('expected_revenue_micros') }} as expected_micros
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
        coalesce(listings.revenue_micros, 0) as revenue_micros,
        listings.expected_micros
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
        if(listings > 0, revenue_micros, summary_revenue_micros) as counted_revenue_micros,
        if(listings > 0, expected_micros, summary_expected_micros) as counted_expected_micros
    from searches
)

select
    settled.search_id,
    {{ hash_of('settled.search_id') }} as search_hash,
    settled.searched_at,
    settled.user_id,
    {{ hash_of('settled.user_id') }} as user_hash,
    settled.query,
    coalesce(cohorts.cohort, 'OUT') as cohort,
    coalesce(cohorts.is_adaptive, false) as is_adaptive,
    cast(coalesce(settled.ad_load, cohorts.ad_load, settled.ads) as int) as arm,
    settled.ad_load is null and cohorts.ad_load is null as is_arm_inferred,
    cast(settled.counted_ads as int) as realised_ad_load,
    cast(settled.counted_conversions as int) as logged_conversions,
    cast(settled.counted_ad_conversions as int) as logged_ad_conversions,
    {{ money_from_micros('settled.counted_revenue_micros') }} as logged_revenue,
    {{ money_from_micros('settled.counted_expected_micros') }} as expected_revenue,
    settled.brand_on,
    settled.is_disputed,
    settled.log_rows,
    cast(settled.listings + if(settled.summary_conversions is null, 0, 1) as int) as distinct_rows,
    settled.search_hour,
    true as is_reread
from settled
left join {{ ref('stg_cohorts') }} as cohorts on settled.cohort_key = cohorts.cohort_key
{% if stored and setting('has_outcomes') %}
    -- Where only its outcomes have changed, a search is as it was stored.
    union all by name
    select
        stored.* exclude (conversions, ad_conversions, revenue),
        false as is_reread
    from {{ stored }} as stored
    where {{ is_touched_search('not is_reread') }}
{% endif %}
