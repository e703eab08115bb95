{{ config(materialized='view', tags=['needs_dimensions']) }}

{# Plain dbt builds this in a home without dimensions too, where it has its columns and no rows. #}
{% set declared = dimensions() %}
{% set summed = declared or [{'name': '', 'value_column': 'query'}] %}

with

{% for dimension in summed %}
    busy_{{ loop.index }} as (
        {{ hourly_values(dimension, ref('fct_searches')) }}
    ){{ ',' if not loop.last }}
{% endfor %}

{% for dimension in summed %}
    select
        searches.search_hour,
        '{{ dimension.name }}' as dimension,
        searches.{{ dimension.value_column }} as value,  -- noqa: RF04
        searches.cohort,
        searches.arm,
        {{ metric_moments() }},  -- noqa: RF02
        {% for name in metrics() | map(attribute='total_column') %}
            max(searches.{{ name }}) as most_{{ name }},
        {% endfor %}
        count(*) as searches
    from {{ ref('fct_searches') }} as searches
    semi join busy_{{ loop.index }} as busy
        on
            searches.search_hour = busy.search_hour
            and searches.{{ dimension.value_column }} = busy.value
    where {{ 'true' if declared else 'false' }}
    group by
        searches.search_hour, searches.{{ dimension.value_column }}, searches.cohort, searches.arm
    {% if not loop.last %}
        union all
    {% endif %}
{% endfor %}
