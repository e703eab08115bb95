{{ config(
    materialized='append_in_place',
    partition_by=['search_hour'],
    pre_hook="{{ clear_hours('search_hour', ref('int_touched_searches'), 'is_reread') }}"
) }}

{# Outcomes make nobody a bot. #}
{% set is_reread = in_hour_ranges(
    'search_hour', ref('int_touched_searches'), 'search_hour', 'search_hour', 'is_reread'
) %}

select
    user_hash,
    search_hour
from {{ ref('int_searches') }}
where {{ is_reread }} and user_id != ''
group by search_hour, user_hash
-- Without a limit this compares with null, and nobody is a bot.
having count(*) > (select rule.max_searches_per_user_hour from {{ ref('stg_settings') }} as rule)
