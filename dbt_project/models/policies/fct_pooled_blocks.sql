{{ config(tags=['pooled']) }}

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
),

all_cohorts as (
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
        cast(sum(cells.revenue_squared) as double) as revenue_squared
    from {{ ref('fct_hourly_cells') }} as cells
    inner join hours on cells.search_hour = hours.block_hour
    where {{ remembered }} and cells.query in (select busiest.query from busiest)
    group by cells.query, cells.arm, hours.twelfth
),

static_cohorts as (
    select
        searches.query,
        searches.arm,
        hours.twelfth,
        count(*) as searches,
        cast(sum(searches.conversions) as bigint) as conversions,
        cast(sum(searches.revenue) as double) as revenue
    from {{ ref('int_static_searches') }} as searches
    inner join hours on searches.search_hour = hours.block_hour
    where {{ remembered }} and searches.query in (select busiest.query from busiest)
    group by searches.query, searches.arm, hours.twelfth
)

select
    all_cohorts.*,
    coalesce(static_cohorts.searches, 0) as static_searches,
    coalesce(static_cohorts.conversions, 0) as static_conversions,
    coalesce(static_cohorts.revenue, 0) as static_revenue
from all_cohorts
left join static_cohorts
    on
        all_cohorts.query = static_cohorts.query
        and all_cohorts.arm = static_cohorts.arm
        and all_cohorts.twelfth = static_cohorts.twelfth
