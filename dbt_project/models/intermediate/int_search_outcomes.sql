{{ config(materialized='view') }}

with

listings as (
    select
        *,
        position is not null as is_listing
    from {{ ref('int_listings') }}
)

select
    search_hour,
    search_id,
    count(*) filter (where is_sponsored) as sponsored_listings,
    count(*) filter (where position > {{ var('shallow_positions') }}) as deep_listings,
    count(*) filter (where not is_listing) as summary_rows,
    sum(conversion) filter (where is_listing) as listing_conversions,
    sum(conversion) filter (where is_sponsored) as listing_ad_conversions,
    sum(revenue_micros) filter (where is_listing) as listing_revenue_micros,
    max(conversion) filter (where not is_listing) as summary_conversions,
    max(ad_conversion) filter (where not is_listing) as summary_ad_conversions,
    max(revenue_micros) filter (where not is_listing) as summary_revenue_micros
from listings
group by search_hour, search_id
