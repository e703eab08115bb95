{# The home's dimensions, in order. Each has a `name`, and its values in `value_column`. #}
{% macro dimensions() %}
    {{ return(input_rows('dimensions')) }}
{% endmacro %}

{# Each dimension's column, followed by a comma. #}
{% macro dimension_columns(table) -%}
    {%- for dimension in dimensions() -%}
        {{ table }}.{{ dimension.value_column }},
    {% endfor -%}
{%- endmacro %}

{#
    The values of one dimension that are told apart, from a table of searches. Models give all
    others the value 'OTHER'. Both are the same as in elaal.dimensions.
#}
{% macro busiest_values(dimension, searches) -%}
    select {{ dimension.value_column }} as value
    from {{ searches }}
    group by {{ dimension.value_column }}
    order by count(*) desc, {{ hash_of(dimension.value_column) }}
    limit 200
{%- endmacro %}

{# The values with at least a two-hundredth of an hour's searches, so at most 200 an hour. #}
{% macro hourly_values(dimension, searches) -%}
    select search_hour, value
    from (
        select
            search_hour,
            {{ dimension.value_column }} as value,
            count(*) as own_searches,
            sum(count(*)) over (partition by search_hour) as all_searches
        from {{ searches }}
        group by search_hour, {{ dimension.value_column }}
    ) as counts
    where 200 * own_searches >= all_searches
{%- endmacro %}
