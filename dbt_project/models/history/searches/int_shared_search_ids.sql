-- Most ids are one user's in one hour. Only the others need the costly work of `int_search_starts`.
with

own_ids as (
    select
        search_id,
        min(shown_hour) as shown_hour,
        min(shown_hour) < max(shown_hour) or min(hash(user_id)) < max(hash(user_id)) as is_shared
    from {{ ref('stg_log_rows') }}
    where {{ in_build_hours('shown_hour') }}
    group by search_id
)

select
    search_id,
    shown_hour
from own_ids
where is_shared
union distinct
select
    search_id,
    shown_hour
from {{ ref('stg_log_rows') }}
where
    {{ near_build_hours('shown_hour') }} and not {{ in_build_hours('shown_hour') }}
    and search_id in (select own_ids.search_id from own_ids)
