{{ config(tags=['pooled']) }}

{# The same as `MOST_QUERIES` and `BLOCK_TWELFTHS` in elaal.policy.pooled.history. #}
{% set most_queries = 20000 %}
{% set twelfths = [0, 1, 2, 4, 8, 12, 20, 28, 38, 48] %}
{% set first_remembered = 'as_of_hour - ' ~ twelfths[-1] // 12 ~ ' * (as_of_hour - first_hour)' %}

with

busiest as (
    select query
    from {{ ref('fct_window_arm_means') }}
    group by query
    order by sum(searches) desc, query asc
    limit {{ most_queries }}
),

cells as (
    select
        cells.*,
        span.last_hour - cells.search_hour as age,
        span.as_of_hour - span.first_hour as window_hours
    from {{ ref('int_policy_cells') }} as cells
    cross join {{ ref('int_window') }} as span
    where
        {{ in_hour_ranges('cells.search_hour', ref('int_window'), first_remembered, 'last_hour') }}
        and cells.query in (select busiest.query from busiest)
),

blocks as (
    select
        cells.*,
        case
            {% for twelfth in twelfths[:-1] | reverse %}
                when 12 * cells.age >= {{ twelfth }} * cells.window_hours then {{ twelfth }}
            {% endfor %}
        end as twelfth
    from cells
)

select
    query,
    arm,
    twelfth,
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
from blocks
group by query, arm, twelfth
