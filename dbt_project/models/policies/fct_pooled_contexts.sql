{{ config(tags=['pooled'], materialized='view') }}

with

busiest as (
    {{ busiest_queries() }}
),

searches as (
    select * from {{ ref('int_context_searches') }}
    where {{ is_remembered('search_hour') }}
),

placed as (
    select
        searches.arm,
        {% for dimension in dimensions() %}
            coalesce(busy_{{ dimension.place }}.value, 'OTHER') as {{ dimension.value_column }},
        {% endfor %}
        {% for metric in learned_metrics() %}
            searches.{{ metric.total_column }},
        {% endfor %}
        busiest.query
    from searches
    left join busiest on searches.learned_query = busiest.learned_query
    {% for dimension in dimensions() %}
        left join ({{ busiest_values(dimension, 'searches') }}) as busy_{{ dimension.place }}
            on searches.{{ dimension.value_column }} = busy_{{ dimension.place }}.value
    {% endfor %}
)

select
    {{ dimension_columns('placed') }}
    placed.query,
    placed.arm,
    {% for metric in learned_metrics() %}
        {% set name = metric.total_column %}
        cast(sum(placed.{{ name }}) as double) as {{ name }},
        {% if metric.is_whole %}
            cast(sum({{ square_of_count('placed.' ~ name) }}) as double) as {{ name }}_squared,
        {% else %}
            {% set amount = 'placed.' ~ name %}
            cast({{ sum_of_small_products(amount, amount) }} as double)
            + cast({{ sum_of_large_products(amount, amount) }} as double) as {{ name }}_squared,
            count(*) filter (where {{ amount }} > 0) as {{ metric.events_column }},
        {% endif %}
    {% endfor %}
    count(*) as searches
from placed
group by {{ dimension_columns('placed') }} placed.query, placed.arm
