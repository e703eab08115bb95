{% set start = input_value('window', 'report_starts_at_micros') | int %}

with

users as (
    select
        user_id,
        cohort,
        count(*) as searches,
        {{ metric_totals() }}
    from {{ history(ref('fct_searches')) }}
    where {{ in_window('search_hour') }} and searched_at >= {{ timestamp_from_micros(start) }}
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
    {{ metric_moments() }},
    cast(sum(users.searches * users.searches) as bigint) as searches_squared,
    cast(sum(users.searches * users.conversions) as bigint) as searches_times_conversions,
    cast(sum(users.searches * users.revenue) as decimal(38, 6)) as searches_times_revenue
from users
left join in_two_cohorts on users.user_id = in_two_cohorts.user_id
group by users.cohort
