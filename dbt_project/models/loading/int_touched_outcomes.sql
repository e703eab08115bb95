{{ config(tags=['outcomes'], meta={'is_scratch': true}) }}

{% set outcome_rows = ref('int_outcome_rows') %}

with

pending as (
    select * from {{ outcome_rows }}
    where
        {{ in_pending_batches('happened_hour') }}
        and batch_id in (select batches.batch_id from {{ ref('int_pending_batches') }} as batches)
),

-- A new or withdrawn row can change which row of its event is the latest, however old the others.
touched as (
    select
        search_hash,
        happened_hour
    from pending
    union distinct
    select
        search_hash,
        happened_hour
    from {{ outcome_rows }}
    where event_hash in (select pending.event_hash from pending)
)

select
    touched.search_hash,
    touched.happened_hour,
    touched.happened_hour - settings.outcome_reach_hours as first_search_hour,
    touched.happened_hour + 1 as last_search_hour
from touched
cross join {{ ref('stg_settings') }} as settings
