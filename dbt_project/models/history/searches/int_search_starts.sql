{% set shared_ids = ref('int_shared_search_ids') %}

with

log_rows as (
    select
        *,
        position is null as is_summary
    from {{ ref('stg_log_rows') }}
    where
        ({{ in_build_hours('shown_hour') }} or {{ in_hours_of(shared_ids, 'shown_hour') }})
        and search_id in (select shared_ids.search_id from {{ shared_ids }} as shared_ids)
),

-- Rows with one id and one time are of one search, even if they name several users.
moments as (
    select
        search_id,
        shown_at_micros,
        shown_hour,
        min({{ struct_of(['is_summary', 'position', 'query', 'user_id']) }}) as first_row
    from log_rows
    group by search_id, shown_at_micros, shown_hour
)

select
    moments.search_id,
    moments.shown_at_micros,
    moments.shown_hour,
    moments.first_row.user_id,
    min(moments.shown_hour) over (
        partition by moments.search_id, moments.first_row.user_id order by moments.shown_hour
        range between {{ setting('search_span_hours') }} preceding and current row
    ) as search_hour
from moments
