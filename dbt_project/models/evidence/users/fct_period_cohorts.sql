{{ config(tags=['evidence']) }}

with

users as (
    select
        user_id,
        cohort,
        count(*) as searches,
        cast(sum(realised_ad_load) as bigint) as ads,
        cast(sum(conversions) as bigint) as conversions,
        {{ money('sum(revenue)') }} as revenue
    from {{ ref('int_period_searches') }}
    group by user_id, cohort
),

largest as (
    select cohort from users
    group by cohort
    order by count(*) desc, cohort asc
    limit 1
),

-- Whoever is in two cohorts is among the few users outside the largest.
in_two_cohorts as (
    select user_id
    from users
    where
        user_id in (
            select few.user_id from users as few
            where few.cohort != (select largest.cohort from largest)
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
