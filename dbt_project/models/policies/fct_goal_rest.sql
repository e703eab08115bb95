{{ config(tags=['goal'], materialized='view') }}

with

busiest as (
    {{ busiest_queries() }}
)

select
    arm,
    twelfth,
    cast(sum(searches) as bigint) as searches,
    cast(sum(searches * age) as bigint) as search_ages,
    {% for metric in learned_metrics() %}
        {{ pooled_sums(metric) }},
    {% endfor %}
    cast(sum(static_searches) as bigint) as static_searches
from {{ remembered_cells(of_the_rest=true) }} as cells
group by arm, twelfth
