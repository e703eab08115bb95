{{ config(
    tags=['outcomes'],
    materialized='append_in_place',
    partition_by=['search_hour'],
    pre_hook="{{ clear_touched_hours() }}"
) }}

select
    greatest(outcomes.happened_hour - outcomes.search_hour, 0) as delay_hours,
    count(*) as outcomes,
    cast(sum(outcomes.conversion) as bigint) as conversions,
    cast(sum({{ money_from_micros('outcomes.revenue_micros') }}) as decimal(38, 6)) as revenue,
    outcomes.search_hour
from {{ ref('int_search_outcomes') }} as outcomes
anti join {{ ref('int_bots') }} as bots
    on outcomes.search_hour = bots.search_hour and outcomes.user_hash = bots.user_hash
where
    {{ in_touched_hours('outcomes.search_hour') }}
    and outcomes.is_credited
    and outcomes.cohort != 'OUT'
    and not {{ in_excluded_hours('outcomes.search_hour') }}
group by outcomes.search_hour, delay_hours
