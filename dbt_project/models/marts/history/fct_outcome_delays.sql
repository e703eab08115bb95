{{ config(
    tags=['outcomes'],
    materialized='append_in_place',
    partition_by=['search_hour'],
    pre_hook="{{ clear_touched_hours() }}"
) }}

with

outcomes as (
    select
        *,
        greatest(happened_hour - search_hour, 0) as delay_hours
    from {{ ref('int_search_outcomes') }}
    where {{ in_touched_hours('search_hour') }} and is_credited
),

set_aside as (
    {{ searches_set_aside() }}
)

select
    outcomes.delay_hours,
    count(*) as outcomes,
    cast(sum(outcomes.conversion) as bigint) as conversions,
    cast(sum({{ money_from_micros('outcomes.revenue_micros') }}) as decimal(38, 6)) as revenue,
    outcomes.search_hour
from outcomes
anti join set_aside
    on outcomes.search_hour = set_aside.search_hour and outcomes.search_id = set_aside.search_id
group by outcomes.search_hour, outcomes.delay_hours
