{{ config(
    materialized='append_in_place',
    partition_by=['search_hour'],
    pre_hook="{{ clear_touched_searches() }}"
) }}

{% set search_outcomes = ref('int_search_outcomes') %}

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
        sum(revenue_micros) as revenue_micros,
        sum(expected_revenue_micros) as expected_micros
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
),

{% if setting('has_outcomes') %}
    outcomes as (
        select
            search_hour,
            search_id,
            sum(conversion) as conversions,
            sum(conversion) filter (where is_sponsored) as ad_conversions,
            sum(revenue_micros) as revenue_micros
        from {{ search_outcomes }}
        where {{ in_touched_hours('search_hour') }} and is_credited
        group by search_hour, search_id
    ),

    totals as (
        select
            settled.*,
            greatest(settled.counted_conversions + coalesce(outcomes.conversions, 0), 0)
                as total_conversions,
            -- This stays unknown where the log has conversions and does not say whose they are.
            coalesce(settled.counted_ad_conversions, if(settled.counted_conversions = 0, 0, null))
            + coalesce(outcomes.ad_conversions, 0) as net_ad_conversions,
            greatest(settled.counted_revenue_micros + coalesce(outcomes.revenue_micros, 0), 0)
                as total_revenue_micros
        from settled
        left join outcomes
            on settled.search_hour = outcomes.search_hour and settled.search_id = outcomes.search_id
    )
{% else %}
    totals as (
        select
            *,
            counted_conversions as total_conversions,
            counted_ad_conversions as net_ad_conversions,
            counted_revenue_micros as total_revenue_micros
        from settled
    )
{% endif %}

select
    totals.search_id,
    totals.searched_at,
    totals.user_id,
    {{ hash_of('totals.user_id') }} as user_hash,
    totals.query,
    coalesce(cohorts.cohort, 'OUT') as cohort,
    coalesce(cohorts.is_adaptive, false) as is_adaptive,
    cast(coalesce(totals.ad_load, cohorts.ad_load, totals.ads) as int) as arm,
    totals.ad_load is null and cohorts.ad_load is null as is_arm_inferred,
    cast(totals.counted_ads as int) as realised_ad_load,
    cast(totals.total_conversions as int) as conversions,
    cast(case
        when totals.net_ad_conversions < 0 then 0
        when totals.net_ad_conversions > totals.total_conversions then totals.total_conversions
        else totals.net_ad_conversions
    end as int) as ad_conversions,
    {{ money_from_micros('totals.total_revenue_micros') }} as revenue,
    cast(totals.counted_conversions as int) as logged_conversions,
    {{ money_from_micros('totals.counted_revenue_micros') }} as logged_revenue,
    {{ money_from_micros('totals.counted_expected_micros') }} as expected_revenue,
    totals.brand_on,
    totals.is_disputed,
    totals.log_rows,
    cast(totals.listings + if(totals.summary_conversions is null, 0, 1) as int) as distinct_rows,
    totals.search_hour
from totals
left join {{ ref('stg_cohorts') }} as cohorts on totals.cohort_key = cohorts.cohort_key
