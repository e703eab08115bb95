{{ config(meta={'is_scratch': true}) }}

select distinct
    search_id,
    search_hash,
    shown_hour as search_hour
from {{ ref('int_search_sightings') }}
where
    {{ in_touched_hours('shown_hour') }}
    {% if can_delete_rows() %}
        and {{ is_changed_search('search_hash') }}
    {% endif %}
