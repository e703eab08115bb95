with

searches as (
    select * from {{ ref('fct_searches') }}
    where
        {{ in_window('search_hour') }}
        and searched_at >= (select span.report_starts_at from {{ ref('int_window') }} as span)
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

static_users as (
    select user_id from users
    where not is_adaptive
),

-- Only one cohort is adaptive, so whoever is in two is among the few users of the others.
in_two_cohorts as (
    select user_id
    from users
    where user_id in (select static_users.user_id from static_users)
    group by user_id
    having count(*) > 1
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
