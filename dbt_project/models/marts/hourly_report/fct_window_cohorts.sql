{% set starts = column_values(ref('int_window'), 'report_starts_at_micros') or [0] %}

with

searches as (
    select * from {{ ref('fct_searches') }}
    where
        {{ in_window('search_hour') }}
        and searched_at >= {{ timestamp_from_micros(starts[0] | int) }}
),

users as (
    select
        user_id,
        cohort,
        is_adaptive,
        count(*) as searches,
        cast(sum(conversions) as int) as conversions,
        {{ money('sum(revenue)') }} as revenue
    from searches
    group by user_id, cohort, is_adaptive
),

in_two_cohorts as (
    {{ users_in_two_cohorts() }}
)

select
    users.cohort,
    count(*) as users,
    count(in_two_cohorts.user_id) as users_also_elsewhere,
    cast(sum(users.searches) as bigint) as searches,
    {{ outcome_moments() }}
from users
left join in_two_cohorts on users.user_id = in_two_cohorts.user_id
group by users.cohort
