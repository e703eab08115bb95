{{ config(
    materialized='append_in_place',
    partition_by=['search_hour'],
    pre_hook="{{ clear_touched_searches('is_reread') }}"
) }}

-- A shallow listing without any amount only needs counting, which `int_search_rows` does at a
-- small part of this cost.
select
    search_id,
    {{ hash_of('search_id') }} as search_hash,
    position,
    max(app_id) as app_id,
    bool_or(is_sponsored) as is_sponsored,
    max(conversion) as conversion,
    max(revenue_micros) as revenue_micros,
    max(expected_revenue_micros) as expected_revenue_micros,
    search_hour
from {{ ref('int_log_rows') }}
where
    position > {{ var('shallow_positions') }}
    or (position is not null and (conversion > 0 or revenue_micros > 0))
    or (position is not null and expected_revenue_micros > 0)
group by search_hour, search_id, position
