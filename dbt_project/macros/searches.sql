{# Whether a hash is that of a search with rows in a pending batch, or with a touched outcome. #}
{% macro is_changed_search(search_hash) -%}
    {%- set touched_outcomes = ref('int_touched_outcomes') -%}
    {{ search_hash }} in (
        {{ pending_search_hashes() }}
        {%- if setting('has_outcomes') %}
        union all
        select outcomes.search_hash from {{ touched_outcomes }} as outcomes
        {%- endif %}
    )
{%- endmacro %}


{% macro pending_search_hashes() -%}
    select changed.search_hash from {{ ref('int_search_sightings') }} as changed
    where
        {{ in_pending_batches('changed.shown_hour') }}
        and changed.batch_id in (
            select pending.batch_id from {{ ref('int_pending_batches') }} as pending
        )
{%- endmacro %}


{# Whether the cells of this hour and query are summed again. #}
{% macro is_touched_query(hour, query) -%}
    {%- set touched = ref('int_touched_queries') -%}
    {%- set is_whole = in_hour_ranges(hour, touched, 'search_hour', 'search_hour', 'query is null') -%}
    {{ in_touched_hours(hour) }}
    {%- if column_values(touched, 'search_hour', 'query is not null') %}
        and ({{ is_whole }} or ({{ hour }}, {{ query }}) in (
            select touched.search_hour, touched.query from {{ touched }} as touched
            where touched.query is not null
        ))
    {%- else %}
        and {{ is_whole }}
    {%- endif %}
{%- endmacro %}


{#
    Whether a stored row is of a touched search, or of one that also meets `where`. Searches that
    share a hash are touched together, so the hash alone is exact, and far quicker than the id.
#}
{% macro is_touched_search(where='true') -%}
    {{ in_touched_hours('search_hour') }} and search_hash in (
        select touched.search_hash from {{ ref('int_touched_searches') }} as touched
        where {{ where }}
    )
{%- endmacro %}


{# Whether an hour may hold rows of a touched search. #}
{% macro near_touched_searches(column) -%}
    {#- Set before the branch, so that the lineage is the same on both engines. -#}
    {%- set is_near_pending = near_pending_batches(column) -%}
    {{ near_touched_hours(column) }}
    {%- if can_delete_rows() %}
        {#-
            Here only changed searches are touched. `int_touched_hours` has looked for them in every
            hour near a pending batch, so those of these hours that it left out hold none.
        #}
        and ({{ in_touched_hours(column) }} or not {{ is_near_pending }})
    {%- endif %}
{%- endmacro %}


{#
    A set of positions is kept as one bigint, in which bit N stands for position N. A repeated row
    sets the same bit again, so this counts distinct positions in much less time and memory than
    `count(distinct position)`. Only the first `shallow_positions` have a bit.
#}
{% macro count_shallow_positions(where='true') -%}
    cast(coalesce(bit_count(bit_or(
        case
            when position <= {{ var('shallow_positions') }} and {{ where }}
                then cast(1 as bigint) << position
        end
    )), 0) as int)
{%- endmacro %}
