{{ config(
    tags=['outcomes'],
    materialized='append_in_place',
    partition_by=['search_hour'],
    pre_hook="{{ clear_touched_hours() }}"
) }}

{% set is_touched = in_touched_hours('search_hour') %}

with

outcomes as (
    select
        *,
        greatest(happened_hour - search_hour, 0) as delay_hours
    from {{ ref('int_search_outcomes') }}
    where {{ is_touched }} and is_credited
),

searches as (
    select
        search_hour,
        search_id
    from {{ ref('fct_searches') }}
    where {{ is_touched }}
)

select
    outcomes.delay_hours,
    count(*) as outcomes,
    cast(sum(outcomes.conversion) as bigint) as conversions,
    cast(sum({{ money_from_micros('outcomes.revenue_micros') }}) as decimal(38, 6)) as revenue,
    outcomes.search_hour
from outcomes
inner join searches
    on outcomes.search_hour = searches.search_hour and outcomes.search_id = searches.search_id
group by outcomes.search_hour, outcomes.delay_hours
