{{ config(materialized='view') }}

{% set is_built = in_build_hours('search_hour') %}

with

log_rows as (
    select * from {{ ref('stg_log_rows') }}
    where
        {{ in_build_hours('shown_hour') }}
        or {{ in_hours_of(ref('int_search_starts'), 'shown_hour', where=is_built) }}
),

placed as (
    select
        log_rows.*,
        coalesce(starts.search_hour, log_rows.shown_hour) as search_hour,
        coalesce(starts.user_id, log_rows.user_id) as search_user_id
    from log_rows
    left join {{ ref('int_search_starts') }} as starts
        on
            log_rows.search_id = starts.search_id
            and log_rows.shown_at_micros = starts.shown_at_micros
)

select * from placed
where {{ is_built }}
