{# Whether a hash is that of a search with rows in a pending batch, or with a touched outcome. #}
{% macro is_changed_search(search_hash) -%}
    {%- set touched_outcomes = ref('int_touched_outcomes') -%}
    {{ search_hash }} in (
        select changed.search_hash from {{ ref('int_search_sightings') }} as changed
        where
            {{ in_pending_batches('changed.shown_hour') }}
            and changed.batch_id in (
                select pending.batch_id from {{ ref('int_pending_batches') }} as pending
            )
        {%- if setting('has_outcomes') %}
        union all
        select outcomes.search_hash from {{ touched_outcomes }} as outcomes
        {%- endif %}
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
