{#
    Conditions that keep a model to the hours it needs. An hour is a whole number, counted from 1970
    in UTC. Each condition looks its hours up while the model compiles, and writes them out:

        in_touched_hours('search_hour')
        -> (search_hour between 492400 and 492401 or search_hour between 492407 and 492407)

    Given literals, both engines skip the rest of history without reading it. Every call is a query,
    so a model that needs a condition twice sets it to a variable. models/loading/README.md says
    what "pending" and "touched" mean.
#}

{# The hours from which the policy decides. #}
{% macro in_window(column) -%}
    {{ in_hour_ranges(column, ref('int_window'), 'first_hour', 'last_hour') }}
{%- endmacro %}


{# The hours whose totals this build replaces. #}
{% macro in_touched_hours(column) -%}
    {{ in_hour_ranges(column, ref('int_touched_hours'), 'search_hour', 'search_hour') }}
{%- endmacro %}


{# The touched hours, widened on both sides by the longest time that a search may last. #}
{% macro near_touched_hours(column) -%}
    {{ in_hour_ranges(column, ref('int_touched_hours'), 'first_near_hour', 'last_near_hour') }}
{%- endmacro %}


{# The hours from each pending batch's first row to its last. #}
{% macro in_pending_batches(column) -%}
    {{ in_hour_ranges(column, ref('int_pending_batches'), 'first_hour', 'last_hour') }}
{%- endmacro %}


{# The pending batches' hours, widened in the same way. #}
{% macro near_pending_batches(column) -%}
    {{ in_hour_ranges(column, ref('int_pending_batches'), 'first_near_hour', 'last_near_hour') }}
{%- endmacro %}


{# The hours in which a search may start that a touched outcome names. #}
{% macro before_touched_outcomes(column) -%}
    {%- set touched = ref('int_touched_outcomes') -%}
    {%- if setting('has_outcomes') -%}
        {{ in_hour_ranges(column, touched, 'first_search_hour', 'last_search_hour') }}
    {%- else -%}
        false
    {%- endif -%}
{%- endmacro %}


{# The hours in which an outcome of a touched search may have happened. #}
{% macro after_touched_hours(column) -%}
    {{ in_hour_ranges(column, ref('int_touched_hours'), 'first_outcome_hour', 'last_outcome_hour') }}
{%- endmacro %}


{# The hours of `logs.exclude`. #}
{% macro in_excluded_hours(column) -%}
    {{ in_hour_ranges(column, ref('stg_batches'), 'first_hour', 'last_hour', "holds = 'exclusion'") }}
{%- endmacro %}


{# The hours that `logs.exclude` has gained or lost since the last build. #}
{% macro in_pending_exclusions(column) -%}
    {{ in_hour_ranges(
        column, ref('int_pending_batches'), 'first_hour', 'last_hour', "holds = 'exclusion'"
    ) }}
{%- endmacro %}


{# True where `column` lies in the range of any row of `relation`, both ends included. #}
{% macro in_hour_ranges(column, relation, first_column, last_column, where='true') -%}
    {%- set conditions = [] -%}
    {%- for first, last in hour_ranges(relation, first_column, last_column, where) -%}
        {%- do conditions.append(column ~ ' between ' ~ first ~ ' and ' ~ last) -%}
    {%- endfor -%}
    ({{ conditions | join(' or ') if conditions else 'false' }})
{%- endmacro %}


{# A relation's ranges as (first, last) pairs. Those that meet are merged: 1-2 and 3-5 give 1-5. #}
{% macro hour_ranges(relation, first_column, last_column, where='true') %}
    {% set columns = first_column ~ ' as first_hour, ' ~ last_column ~ ' as last_hour' %}
    {% set merged = [] %}
    {% for row in distinct_rows(relation, columns, first_column ~ ' is not null and ' ~ where) %}
        {% set first, last = row['first_hour'] | int, row['last_hour'] | int %}
        {% set previous_first, previous_last = merged | last if merged else (none, none) %}
        {% if merged and first <= previous_last + 1 %}
            {% do merged.pop() %}
            {% do merged.append((previous_first, [previous_last, last] | max)) %}
        {% else %}
            {% do merged.append((first, last)) %}
        {% endif %}
    {% endfor %}
    {{ return(merged) }}
{% endmacro %}


{# When an hour starts, in microseconds from 1970, which is how the lake keeps time. #}
{% macro micros_from_hour(hour) -%}
    {%- set micros_in_an_hour = 60 * 60 * 1000 * 1000 -%}
    ({{ hour }}) * {{ micros_in_an_hour }}
{%- endmacro %}
