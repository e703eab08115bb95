{{ config(tags=['evidence']) }}

with

users as (
    select
        span,
        cohort,
        cast(sum(conversions) as bigint) as conversions,
        {{ money('sum(revenue)') }} as revenue
    from {{ ref('int_report_static_searches') }}
    group by span, cohort, user_id
)

select
    span,
    cohort,
    count(*) as users,
    {{ reward_moments() }}
from users
group by span, cohort
