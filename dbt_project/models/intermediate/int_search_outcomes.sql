{{ config(
    tags=['outcomes'],
    materialized='append_in_place',
    partition_by=['search_hour'],
    pre_hook="{{ clear_touched_searches() }}"
) }}

{% set is_touched %}
    search_hash in (select touched.search_hash from {{ ref('int_touched_searches') }} as touched)
{% endset %}

with

searches as (
    select
        search_hour,
        search_id,
        user_hash,
        cohort,
        {{ micros_from_timestamp('searched_at') }} as searched_at_micros
    from {{ ref('int_logged_searches') }}
),

outcomes as (
    select
        *,
        happened_at_micros + {{ var('skew_minutes') * 60 * 1000000 }} as latest_start_micros
    from {{ ref('int_outcomes') }}
    where {{ after_touched_hours('happened_hour') }} and {{ is_touched }}
),

sightings as (
    select * from {{ ref('int_search_sightings') }}
    where
        {{ after_touched_hours('shown_hour') }} and {{ is_touched }}
        and batch_id in (select batches.batch_id from {{ ref('stg_batches') }} as batches)
),

-- An id that comes again after its span is another search, which takes the outcomes from then on.
reuses as (
    select
        searches.search_hour,
        searches.search_id,
        {{ micros_from_hour('min(sightings.shown_hour)') }} as reused_at_micros
    from searches
    inner join sightings on searches.search_id = sightings.search_id
    cross join {{ ref('stg_settings') }} as settings
    where sightings.shown_hour > searches.search_hour + settings.search_span_hours
    group by searches.search_hour, searches.search_id
)

select
    searches.search_id,
    outcomes.search_hash,
    searches.user_hash,
    searches.cohort,
    outcomes.happened_hour,
    outcomes.happened_at_micros - searches.searched_at_micros
    <= {{ micros_from_hour('settings.attribution_hours') }} as is_credited,
    outcomes.conversion,
    outcomes.revenue_micros,
    outcomes.is_sponsored,
    outcomes.app_id,
    searches.search_hour
from searches
inner join outcomes on searches.search_id = outcomes.search_id
left join reuses
    on searches.search_hour = reuses.search_hour and searches.search_id = reuses.search_id
cross join {{ ref('stg_settings') }} as settings
where
    outcomes.latest_start_micros >= searches.searched_at_micros
    and outcomes.happened_hour < searches.search_hour + settings.outcome_reach_hours
    and coalesce(outcomes.latest_start_micros < reuses.reused_at_micros, true)
