-- Most ids are one user's in one hour. Only the others need the costly work of `int_search_starts`.
select
    search_id,
    min(shown_hour) as first_hour,
    max(shown_hour) as last_hour
from {{ ref('stg_log_rows') }}
where
    {{ near_build_hours('shown_hour') }}
    and search_id in (
        select own.search_id from {{ ref('stg_log_rows') }} as own
        where {{ in_build_hours('own.shown_hour') }}
    )
group by search_id
having min(shown_hour) < max(shown_hour) or min(user_id) < max(user_id)
