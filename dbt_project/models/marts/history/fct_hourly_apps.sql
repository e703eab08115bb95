{{ config(
    materialized='append_in_place',
    partition_by=['search_hour'],
    pre_hook="{{ clear_touched_hours() }}"
) }}

{% set is_touched = in_touched_hours('search_hour') %}

with

listings as (
    select * from {{ ref('int_listings') }}
    where {{ is_touched }} and conversion > 0 and app_id != ''
),

searches as (
    select
        search_hour,
        search_id
    from {{ ref('fct_searches') }}
    where {{ is_touched }}
)

select
    listings.app_id,
    count(*) filter (where listings.is_sponsored) as ad_conversions,
    count(*) as conversions,
    listings.search_hour
from listings
inner join searches
    on listings.search_hour = searches.search_hour and listings.search_id = searches.search_id
group by listings.search_hour, listings.app_id
