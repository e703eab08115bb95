{% set start = input_value('window', 'report_starts_at_micros') | int %}

with

users as (
    select
        user_id,
        cohort,
        {% for metric in metrics() %}
            {% set name = metric.total_column %}
            {% set counted = 'if(search_hour >= %d, %s, 0)' | format(metric.first_hour, name) %}
            {{ as_total(metric, 'sum(' ~ (counted if metric.first_hour else name) ~ ')') }}
                as {{ name }},
        {% endfor %}
        count(*) as searches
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
    {% for metric in metrics() %}
        {{ sum_of(metric, 'users.searches * users.' ~ metric.total_column) }}
            as searches_times_{{ metric.total_column }},
    {% endfor %}
    cast(sum(users.searches * users.searches) as bigint) as searches_squared
from users
left join in_two_cohorts on users.user_id = in_two_cohorts.user_id
group by users.cohort
