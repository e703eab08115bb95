{{ config(meta={'is_scratch': true}) }}

with

pending as (
    select batch_id from {{ ref('int_pending_batches') }}
),

changed as (
    select search_hash from {{ ref('int_search_sightings') }}
    where
        {{ in_pending_batches('shown_hour') }}
        and batch_id in (select pending.batch_id from pending)
),

nearby as (
    select
        search_id,
        search_hash,
        shown_hour
    from {{ ref('int_search_sightings') }}
    where {{ near_pending_batches('shown_hour') }}
),

-- A new or withdrawn row can move its search to or from any hour in which the search is seen.
touched as (
    select * from nearby
    where search_hash in (select changed.search_hash from changed)
)

select distinct
    search_id,
    search_hash,
    shown_hour as search_hour
{% if can_delete_rows() %}
    from touched
{% else %}
    from nearby
    where shown_hour in (select touched.shown_hour from touched)
{% endif %}
