{{ config(tags=['pooled'], meta={'is_scratch': true}) }}

{# The same as `BLOCK_TWELFTHS` in elaal.policy.pooled.history. #}
{% set twelfths = [0, 1, 2, 4, 8, 12, 20, 28, 38, 48] %}
{% set first_hour, last_hour = (hour_ranges(ref('int_window'), 'first_hour', 'last_hour') or [[0, 0]])[0] %}
{% set hours = last_hour - first_hour + 1 %}

with

busiest as (
    select
        query_hash,
        min(query) as query
    from {{ ref('fct_busy_arm_means') }}
    group by query_hash
    order by sum(searches) desc, query_hash asc
    limit {{ var('pooled_queries') }}
),

cells as (
    select
        *,
        {{ last_hour }} - search_hour as age
    from {{ ref('fct_hourly_cells') }}
    where
        search_hour between {{ last_hour + 1 - twelfths[-1] * hours // 12 }} and {{ last_hour }}
        and query_hash in (select busiest.query_hash from busiest)
),

blocks as (
    select
        query_hash,
        arm,
        case
            {% for twelfth in twelfths[:-1] | reverse %}
                when age >= {{ (twelfth * hours + 11) // 12 }} then {{ twelfth }}
            {% endfor %}
        end as twelfth,
        cast(sum(searches) as bigint) as searches,
        cast(sum(searches * age) as bigint) as search_ages,
        cast(sum(conversions) as bigint) as conversions,
        cast(sum(conversions_squared) as bigint) as conversions_squared,
        cast(sum(paid_searches) as bigint) as paid_searches,
        cast(sum(revenue) as double) as revenue,
        cast(sum(revenue_squared) as double) as revenue_squared,
        cast(sum(static_searches) as bigint) as static_searches,
        cast(sum(static_conversions) as bigint) as static_conversions,
        cast(sum(static_revenue) as double) as static_revenue
    from cells
    group by query_hash, arm, twelfth
)

select
    busiest.query,
    blocks.*
from blocks
inner join busiest on blocks.query_hash = busiest.query_hash
