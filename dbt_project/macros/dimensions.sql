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
