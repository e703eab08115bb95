{{ config(
    materialized='append_in_place',
    partition_by=['search_hour'],
    pre_hook="{{ clear_touched_hours() }}"
) }}

select
    user_hash,
    search_hour
from {{ ref('int_searches') }}
where {{ in_touched_hours('search_hour') }} and user_id != ''
group by search_hour, user_hash
-- Without a limit this compares with null, and nobody is a bot.
having count(*) > (select rule.max_searches_per_user_hour from {{ ref('stg_settings') }} as rule)
