{# Whether a hash is that of a search with rows in a pending batch. #}
{% macro is_changed_search(search_hash) -%}
    {{ search_hash }} in (
        select changed.search_hash from {{ ref('int_search_sightings') }} as changed
        where
            {{ in_pending_batches('changed.shown_hour') }}
            and changed.batch_id in (
                select pending.batch_id from {{ ref('int_pending_batches') }} as pending
            )
    )
{%- endmacro %}
