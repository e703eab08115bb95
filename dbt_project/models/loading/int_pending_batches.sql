{{ config(materialized='append_in_place') }}

{% set ledger = loaded_batches() %}

with

standing as (
    select
        batch_id,
        holds,
        first_hour,
        last_hour
    from {{ ref('stg_batches') }}
),

loaded as (
    select
        batch_id,
        holds,
        first_hour,
        last_hour
    {% if ledger %}
        from {{ ledger }}
    {% else %}
        from standing
        where false
    {% endif %}
),

changed as (
    select * from standing
    {% if not must_reload_everything() %}
        where standing.batch_id not in (select loaded.batch_id from loaded)
    {% endif %}
    union all
    select * from loaded
    where loaded.batch_id not in (select standing.batch_id from standing)
)

select
    changed.batch_id,
    changed.holds,
    changed.first_hour,
    changed.last_hour,
    -- A search also takes the outcomes from an earlier one whose id it uses again.
    changed.first_hour - settings.search_span_hours - settings.outcome_reach_hours
        as first_near_hour,
    changed.last_hour + settings.search_span_hours as last_near_hour
from changed
cross join {{ ref('stg_settings') }} as settings
{% if load_relation(this) %}
    where changed.batch_id not in (select unfinished.batch_id from {{ this }} as unfinished)
{% endif %}
