-- A new or withdrawn row can move its search to or from any hour in which the search is seen.
-- Hashes alone find those hours, so that the ids of all the others stay unread.
with

touched as (
    select distinct shown_hour from {{ ref('int_search_sightings') }}
    where
        ({{ near_pending_batches('shown_hour') }} or {{ before_touched_outcomes('shown_hour') }})
        and ({{ in_pending_exclusions('shown_hour') }} or {{ is_changed_search('search_hash') }})
)

select
    touched.shown_hour as search_hour,
    touched.shown_hour - settings.search_span_hours as first_near_hour,
    touched.shown_hour + settings.search_span_hours as last_near_hour,
    touched.shown_hour - 1 as first_outcome_hour,
    touched.shown_hour + settings.outcome_reach_hours as last_outcome_hour
from touched
cross join {{ ref('stg_settings') }} as settings
