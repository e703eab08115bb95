{{ config(meta={'is_scratch': true}) }}

select distinct
    search_id,
    search_hash,
    shown_hour as search_hour,
    {% if setting('has_outcomes') and can_delete_rows() %}
        search_hash in ({{ pending_search_hashes() }}) as is_reread
    {% else %}
        true as is_reread
    {% endif %}
from {{ ref('int_search_sightings') }}
where
    {{ in_touched_hours('shown_hour') }}
    {% if can_delete_rows() %}
        and {{ is_changed_search('search_hash') }}
    {% endif %}
