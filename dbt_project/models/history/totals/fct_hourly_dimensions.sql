{{ config(materialized='view', tags=['needs_dimensions']) }}

{% set declared = dimensions() %}

{# Plain dbt builds this in a home without dimensions too, where it has its columns and no rows. #}
{% for dimension in declared or [{'name': '', 'value_column': 'query'}] %}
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
    semi join ({{ hourly_values(dimension, ref('fct_searches')) }}) as busy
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
