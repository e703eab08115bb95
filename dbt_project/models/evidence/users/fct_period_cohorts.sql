{{ config(tags=['evidence']) }}

with

users as (
    select
        user_id,
        cohort,
        is_adaptive,
        count(*) as searches,
        cast(sum(realised_ad_load) as bigint) as ads,
        cast(sum(conversions) as bigint) as conversions,
        {{ money('sum(revenue)') }} as revenue
    from {{ ref('int_period_searches') }}
    group by user_id, cohort, is_adaptive
),

-- Only one cohort is adaptive, so whoever is in two is among the few users of the others.
in_two_cohorts as (
    select user_id
    from users
    where
        user_id in (
            select few.user_id from users as few
            where not few.is_adaptive
        )
    group by user_id
    having count(*) > 1
)

select
    users.cohort,
    count(*) as users,
    count(in_two_cohorts.user_id) as users_also_elsewhere,
    cast(sum(users.searches) as bigint) as searches,
    cast(sum(users.searches * users.searches) as bigint) as searches_squared,
    cast(sum(users.ads) as bigint) as ads,
    {{ outcome_moments() }}
from users
left join in_two_cohorts on users.user_id = in_two_cohorts.user_id
group by users.cohort
