{{ config(tags=['evidence']) }}

{# A query's own mean counts for half once it has this many searches. #}
{% set prior_searches = 50 %}

with

platform as (
    select
        {% for metric in metrics() %}
            sum({{ metric.total_column }}) as {{ metric.total_column }},
        {% endfor %}
        count(*) as searches
    from {{ ref('int_verdict_searches') }}
),

queries as (
    select
        query,
        half,
        count(*) as searches,
        {{ metric_totals() }}
    from {{ ref('int_verdict_searches') }}
    group by query, half
    having count(*) >= 10
)

select
    {% for outcome in metrics() | map(attribute='total_column') %}
        cast(
            (
                cast(queries.{{ outcome }} as double)
                - cast(platform.{{ outcome }} as double) / platform.searches * queries.searches
            ) / (queries.searches + {{ prior_searches }}) as decimal(24, 6)
        ) as {{ outcome }},
    {% endfor %}
    queries.query,
    1 - queries.half as half
from queries
cross join platform
