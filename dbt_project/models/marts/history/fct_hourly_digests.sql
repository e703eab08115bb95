{{ config(
    materialized='append_in_place',
    partition_by=['search_hour'],
    pre_hook="{{ clear_touched_hours() }}"
) }}

select
    md5(cast(sum(cast(cell_hash as decimal(28, 0))) as string)) as digest,
    search_hour
from {{ ref('fct_hourly_cells') }}
where {{ in_touched_hours('search_hour') }}
group by search_hour
