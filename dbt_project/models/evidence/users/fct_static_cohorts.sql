{{ config(tags=['evidence']) }}

with

users as (
    select
        span,
        cohort,
        {{ user_totals() }}
    from {{ ref('int_report_static_searches') }}
    group by span, cohort, user_id
)

select
    span,
    cohort,
    count(*) as users,
    {{ metric_moments() }}
from users
group by span, cohort
