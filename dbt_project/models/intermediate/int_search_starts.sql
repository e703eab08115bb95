with

sightings as (
    select * from {{ ref('int_search_sightings') }} as seen
    where
        {{ near_touched_hours('seen.shown_hour') }}
        and seen.batch_id in (select batches.batch_id from {{ ref('stg_batches') }} as batches)
),

settings as (
    select search_span_hours from {{ ref('stg_settings') }}
),

of_touched_searches as (
    select * from sightings
    where sightings.search_id in (
        select touched.search_id from sightings as touched
        where {{ in_touched_hours('touched.shown_hour') }}
    )
),

-- Looking back no further than the span gives the same start whichever hours are rebuilt.
started as (
    select
        later.batch_id,
        later.search_id,
        later.shown_hour,
        min(earlier.shown_hour) as search_hour
    from of_touched_searches as later
    inner join of_touched_searches as earlier on later.search_id = earlier.search_id
    cross join settings
    where later.shown_hour - earlier.shown_hour between 0 and settings.search_span_hours
    group by later.batch_id, later.search_id, later.shown_hour
)

select
    batch_id,
    search_id,
    shown_hour,
    search_hour
from started
where {{ in_touched_hours('search_hour') }}
