{{ config(meta={'is_scratch': true}) }}

with

touched as (
    select * from {{ ref('int_touched_searches') }}
),

batches as (
    select batch_id from {{ ref('stg_batches') }}
),

sightings as (
    select * from {{ ref('int_search_sightings') }}
    where
        {{ near_touched_searches('shown_hour') }}
        and batch_id in (select batches.batch_id from batches)
        and search_hash in (select touched.search_hash from touched)
),

-- Looking back no further than the span gives the same start whichever searches are rebuilt.
started as (
    select
        later.batch_id,
        later.search_id,
        later.shown_hour,
        min(earlier.shown_hour) as search_hour
    from sightings as later
    inner join sightings as earlier on later.search_id = earlier.search_id
    cross join {{ ref('stg_settings') }} as settings
    where later.shown_hour - earlier.shown_hour between 0 and settings.search_span_hours
    group by later.batch_id, later.search_id, later.shown_hour
)

select started.*
from started
inner join touched
    on started.search_id = touched.search_id and started.search_hour = touched.search_hour
