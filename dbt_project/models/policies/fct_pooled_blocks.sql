{{ config(tags=['pooled'], materialized='view') }}

{% set learned = learned_metrics() %}
{% set decimal_metrics = learned | rejectattr('is_whole') | list %}

with

busiest as (
    {{ busiest_queries() }}
),

counts as (
    select
        place,
        arm,
        twelfth,
        cast(sum(searches) as bigint) as searches,
        cast(sum(searches * age) as bigint) as search_ages,
        {% for metric in learned if metric.is_whole %}
            {{ pooled_sums(metric) }},
        {% endfor %}
        cast(sum(static_searches) as bigint) as static_searches
    from {{ remembered_cells() }} as cells
    group by place, arm, twelfth
),

-- Decimals are slow to add, and few cells have any.
decimals as (
    select
        place,
        arm,
        twelfth,
        {% for metric in decimal_metrics %}
            {{ pooled_sums(metric) }},
        {% endfor %}
        cast(sum(searches_with_expected_revenue) as bigint) as searches_with_expected_revenue,
        cast(sum(expected_revenue) as double) as expected_revenue,
        cast(sum(expected_revenue_squared) as double) as expected_revenue_squared,
        cast(sum(static_expected_revenue) as double) as static_expected_revenue
    from {{ remembered_cells() }} as cells
    where
        searches_with_expected_revenue > 0
        {% for metric in decimal_metrics %}
            or {{ metric.events_column }} > 0
        {% endfor %}
    group by place, arm, twelfth
)

select
    busiest.query,
    counts.*,
    {% for metric in decimal_metrics %}
        {% for column in pooled_columns(metric) %}
            coalesce(decimals.{{ column }}, 0) as {{ column }},
        {% endfor %}
    {% endfor %}
    coalesce(decimals.searches_with_expected_revenue, 0) as searches_with_expected_revenue,
    coalesce(decimals.expected_revenue, 0) as expected_revenue,
    coalesce(decimals.expected_revenue_squared, 0) as expected_revenue_squared,
    coalesce(decimals.static_expected_revenue, 0) as static_expected_revenue
from counts
inner join busiest on counts.place = busiest.place
left join decimals
    on
        counts.place = decimals.place
        and counts.arm = decimals.arm
        and counts.twelfth = decimals.twelfth
