{#
    Filters on hours, written out as literals so that both engines skip the rest of history
    without reading it. Hours are counted from 1970 in UTC.
#}

{% macro in_touched_hours(column) -%}
    {{ in_hour_ranges(column, ref('int_touched_hours'), 'search_hour', 'search_hour') }}
{%- endmacro %}


{# The hours in which a touched search may have been seen. #}
{% macro near_touched_searches(column) -%}
    {%- set is_touched, was_searched = in_touched_hours(column), near_pending_batches(column) -%}
    {{ in_hour_ranges(column, ref('int_touched_hours'), 'first_near_hour', 'last_near_hour') }}
    {%- if can_delete_rows() %}
        {#- Only changed searches are touched then, and these hours have been searched for them. #}
        and ({{ is_touched }} or not {{ was_searched }})
    {%- endif %}
{%- endmacro %}


{% macro in_pending_batches(column) -%}
    {{ in_hour_ranges(column, ref('int_pending_batches'), 'first_hour', 'last_hour') }}
{%- endmacro %}


{% macro near_pending_batches(column) -%}
    {{ in_hour_ranges(column, ref('int_pending_batches'), 'first_near_hour', 'last_near_hour') }}
{%- endmacro %}


{% macro in_window(column) -%}
    {{ in_hour_ranges(column, ref('int_window'), 'first_hour', 'last_hour') }}
{%- endmacro %}


{% macro in_hour_ranges(column, relation, first, last) -%}
    {%- set ranges = hour_ranges(relation, first, last) -%}
    (
        {%- for low, high in ranges -%}
            {{ column }} between {{ low }} and {{ high }}{{ ' or ' if not loop.last }}
        {%- else -%}
            {{ column }} < 0
        {%- endfor -%}
    )
{%- endmacro %}


{# The ranges in a relation's rows, with those that overlap or adjoin joined up. #}
{% macro hour_ranges(relation, first, last) %}
    {% set ranges = [] %}
    {% if execute and load_relation(relation) is not none %}
        {% set listing %}
            select {{ first }} as low, {{ last }} as high from {{ relation }}
            where {{ first }} is not null order by low
        {% endset %}
        {% for row in run_query(listing).rows %}
            {% set low, high = row[0] | int, row[1] | int %}
            {% set previous = ranges.pop() if ranges and low <= ranges[-1][1] + 1 else [low, high] %}
            {% do ranges.append([previous[0], [previous[1], high] | max]) %}
        {% endfor %}
    {% endif %}
    {{ return(ranges) }}
{% endmacro %}
