{{ config(meta={'is_scratch': true}) }}

with

touched as (
    select * from {{ ref('int_touched_searches') }}
    where is_reread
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

-- Few searches are seen in more than one hour, and only they need the costly join below.
repeated as (
    select search_hash from sightings
    group by search_hash
    having min(shown_hour) < max(shown_hour)
),

revisits as (
    select * from sightings
    where search_hash in (select repeated.search_hash from repeated)
),

-- Looking back no further than the span gives the same start whichever searches are rebuilt.
continued as (
    select
        later.search_id,
        later.shown_hour,
        min(earlier.shown_hour) as search_hour
    from revisits as later
    inner join revisits as earlier on later.search_id = earlier.search_id
    cross join {{ ref('stg_settings') }} as settings
    where later.shown_hour - earlier.shown_hour between 0 and settings.search_span_hours
    group by later.search_id, later.shown_hour
),

started as (
    select
        sightings.batch_id,
        sightings.search_id,
        sightings.shown_hour,
        coalesce(continued.search_hour, sightings.shown_hour) as search_hour
    from sightings
    left join continued
        on sightings.search_id = continued.search_id and sightings.shown_hour = continued.shown_hour
)

select started.*
from started
inner join touched
    on started.search_id = touched.search_id and started.search_hour = touched.search_hour
