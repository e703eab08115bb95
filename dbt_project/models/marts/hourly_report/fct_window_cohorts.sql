{% set starts = column_values(ref('int_window'), 'report_starts_at_micros') or [0] %}
{% set is_reported %}
    {{ in_window('search_hour') }} and searched_at >= {{ timestamp_from_micros(starts[0] | int) }}
{% endset %}
{% set outcomes %}
    cast(sum(conversions) as bigint) as conversions,
    {{ money('sum(revenue)') }} as revenue
{% endset %}

with

static_users as (
    select
        user_hash,
        cohort,
        count(*) as searches,
        {{ outcomes }}
    from {{ ref('fct_searches') }}
    where {{ is_reported }} and not is_adaptive
    group by user_hash, cohort
),

-- Nine users in ten are here, so they have as few sums as will do.
adaptive_users as (
    select
        user_hash,
        cohort,
        count(*) as searches,
        {{ outcomes }}
    from {{ ref('fct_searches') }}
    where {{ is_reported }} and is_adaptive
    group by user_hash, cohort
),

totals as (
    select
        cohort,
        count(*) as users,
        cast(sum(searches) as bigint) as searches,
        {{ outcome_moments() }},
        cast(sum(searches * searches) as bigint) as searches_squared,
        cast(sum(searches * conversions) as bigint) as searches_times_conversions,
        cast(sum(searches * revenue) as decimal(38, 6)) as searches_times_revenue
    from static_users
    group by cohort
    union all
    select
        cohort,
        count(*) as users,
        cast(sum(searches) as bigint) as searches,
        {{ outcome_moments() }},
        cast(sum(searches * searches) as bigint) as searches_squared,
        null as searches_times_conversions,
        null as searches_times_revenue
    from adaptive_users
    group by cohort
),

memberships as (
    select
        user_hash,
        cohort
    from static_users
    union all
    select
        user_hash,
        cohort
    from adaptive_users
    {% if column_values(ref('stg_cohorts'), 'cohort', 'is_adaptive') | length == 1 %}
        -- Without a challenger, whoever is in two cohorts is among the few static users.
        where user_hash in (select static_users.user_hash from static_users)
    {% endif %}
),

in_two_cohorts as (
    select user_hash from memberships
    group by user_hash
    having count(*) > 1
),

overlap as (
    select
        cohort,
        count(*) as users
    from memberships
    where user_hash in (select in_two_cohorts.user_hash from in_two_cohorts)
    group by cohort
)

select
    totals.*,
    coalesce(overlap.users, 0) as users_also_elsewhere
from totals
left join overlap on totals.cohort = overlap.cohort
