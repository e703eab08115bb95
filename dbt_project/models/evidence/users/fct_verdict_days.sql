{{ config(tags=['evidence']) }}

with

searches as (
    select * from {{ ref('int_verdict_searches') }}
),

totals as (
    select
        searches.day_number,
        searches.cohort,
        {% for metric in metrics() %}
            {% set name = metric.total_column %}
            {{ sum_of(metric, 'searches.' ~ name) }} as {{ name }},
            cast(sum(searches.{{ name }} - coalesce(offsets.{{ name }}, 0)) as decimal(38, 6))
                as adjusted_{{ name }},
        {% endfor %}
        count(*) as searches
    from searches
    left join {{ ref('int_query_offsets') }} as offsets
        on searches.query = offsets.query and searches.half = offsets.half
    group by searches.day_number, searches.cohort
),

first_days as (
    select
        cohort,
        min(day_number) as day_number
    from searches
    group by cohort, user_id
),

arrivals as (
    select
        day_number,
        cohort,
        count(*) as new_users
    from first_days
    group by day_number, cohort
)

select
    totals.*,
    coalesce(arrivals.new_users, 0) as new_users
from totals
left join arrivals on totals.day_number = arrivals.day_number and totals.cohort = arrivals.cohort
