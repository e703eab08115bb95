with

sightings as (
    select * from {{ ref('int_search_sightings') }}
    where {{ near_pending_batches('shown_hour') }}
),

settings as (
    select search_span_hours from {{ ref('stg_settings') }}
),

changed as (
    select
        sightings.search_id,
        sightings.shown_hour
    from sightings
    where sightings.batch_id in (select pending.batch_id from {{ ref('int_pending_batches') }} as pending)
),

-- A new or withdrawn row can move its search to or from any hour in which the search is seen.
touched as (
    select distinct sightings.shown_hour as search_hour
    from sightings
    inner join changed on sightings.search_id = changed.search_id
    cross join settings
    where abs(sightings.shown_hour - changed.shown_hour) <= settings.search_span_hours
)

select
    touched.search_hour,
    touched.search_hour - settings.search_span_hours as first_near_hour,
    touched.search_hour + settings.search_span_hours as last_near_hour
from touched
cross join settings
