{{ config(tags=['evidence']) }}

with

totals as (
    select
        searches.cohort,
        searches.user_id,
        cast(count(*) as int) as searches,
        cast(sum(searches.conversions) as bigint) as conversions,
        {{ money('sum(searches.revenue)') }} as revenue,
        {{ money('coalesce(sum(offsets.conversions), 0)') }} as conversions_offset,
        {{ money('coalesce(sum(offsets.revenue), 0)') }} as revenue_offset
    from {{ ref('int_verdict_searches') }} as searches
    left join {{ ref('int_query_offsets') }} as offsets
        on searches.query = offsets.query and searches.half = offsets.half
    group by searches.cohort, searches.user_id
),

users as (
    select
        cohort,
        count(*) over (partition by user_id) > 1 as is_also_elsewhere,
        searches,
        conversions,
        revenue,
        {{ money('conversions - conversions_offset') }} as adjusted_conversions,
        {{ money('revenue - revenue_offset') }} as adjusted_revenue
    from totals
)

select
    cohort,
    count(*) as users,
    count(*) filter (where is_also_elsewhere) as users_also_elsewhere,
    {{ reward_moments() }},
    cast(sum(searches) as bigint) as searches,
    cast(sum(cast(searches as bigint) * searches) as bigint) as searches_squared,
    {% for outcome in ['adjusted_conversions', 'adjusted_revenue'] %}
        cast(sum({{ outcome }}) as decimal(38, 6)) as {{ outcome }},
        {{ sums_of_products(outcome, outcome, outcome ~ '_squared') }},
        cast(sum(searches * {{ outcome }}) as decimal(38, 6)) as searches_times_{{ outcome }},
    {% endfor %}
    {{ sums_of_products(
        'adjusted_conversions', 'adjusted_revenue', 'adjusted_conversions_times_revenue'
    ) }}
from users
group by cohort
