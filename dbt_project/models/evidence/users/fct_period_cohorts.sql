{{ config(tags=['evidence']) }}

with

users as (
    select
        user_id,
        cohort,
        count(*) as searches,
        cast(sum(realised_ad_load) as bigint) as ads,
        {{ user_totals() }}
    from {{ ref('int_period_searches') }}
    group by user_id, cohort
),

in_two_cohorts as (
    {{ users_in_two_cohorts('users') }}
)

select
    users.cohort,
    count(*) as users,
    count(in_two_cohorts.user_id) as users_also_elsewhere,
    cast(sum(users.searches) as bigint) as searches,
    cast(sum(users.searches * users.searches) as bigint) as searches_squared,
    cast(sum(users.ads) as bigint) as ads,
    {{ metric_moments() }}
from users
left join in_two_cohorts on users.user_id = in_two_cohorts.user_id
group by users.cohort
