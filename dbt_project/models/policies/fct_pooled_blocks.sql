{{ config(tags=['pooled'], meta={'is_scratch': true}) }}

{# The same as `MOST_QUERIES`, `MOST_CELLS` and `BLOCK_TWELFTHS` in elaal.policy.pooled.history. #}
{% set most_queries, most_cells = 20000, 60000 %}
{% set twelfths = [0, 1, 2, 4, 8, 12, 20, 28, 38, 48] %}

{% set oldest = 'as_of_hour - ' ~ twelfths[-1] // 12 ~ ' * (as_of_hour - first_hour)' %}
{% set remembered = in_hour_ranges('search_hour', ref('int_window'), oldest, 'last_hour') %}

with

span as (
    select
        last_hour,
        as_of_hour - first_hour as hours
    from {{ ref('int_window') }}
),

largest as (
    select searches from {{ ref('fct_window_arm_means') }}
    order by searches desc
    limit {{ most_cells }}
),

-- Passing over the smallest cells saves grouping millions of queries that were seen once.
busiest as (
    select means.query
    from {{ ref('fct_window_arm_means') }} as means
    where means.searches >= (select min(largest.searches) from largest)
    group by means.query
    order by sum(means.searches) desc, means.query asc
    limit {{ most_queries }}
),

hours as (
    select distinct
        traffic.search_hour as block_hour,
        span.last_hour - traffic.search_hour as age,
        case
            {% for twelfth in twelfths[:-1] | reverse %}
                when 12 * (span.last_hour - traffic.search_hour) >= {{ twelfth }} * span.hours
                    then {{ twelfth }}
            {% endfor %}
        end as twelfth
    from {{ ref('fct_hourly_traffic') }} as traffic
    cross join span
    where {{ remembered }}
)

select
    cells.query,
    cells.arm,
    hours.twelfth,
    cast(sum(cells.searches) as bigint) as searches,
    cast(sum(cells.searches * hours.age) as bigint) as search_ages,
    cast(sum(cells.conversions) as bigint) as conversions,
    cast(sum(cells.conversions_squared) as bigint) as conversions_squared,
    cast(sum(cells.paid_searches) as bigint) as paid_searches,
    cast(sum(cells.revenue) as double) as revenue,
    cast(sum(cells.revenue_squared) as double) as revenue_squared,
    cast(sum(cells.static_searches) as bigint) as static_searches,
    cast(sum(cells.static_conversions) as bigint) as static_conversions,
    cast(sum(cells.static_revenue) as double) as static_revenue
from {{ ref('fct_hourly_cells') }} as cells
inner join hours on cells.search_hour = hours.block_hour
where {{ remembered }} and cells.query in (select busiest.query from busiest)
group by cells.query, cells.arm, hours.twelfth
