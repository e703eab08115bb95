{{ config(tags=['arrivals']) }}

with

first_searches as (
    select
        user_id,
        cohort,
        min(searched_at) as first_searched_at
    from {{ history(ref('int_searches')) }}
    where not {{ in_excluded_hours('search_hour') }}
    group by user_id, cohort
),

ranked as (
    select
        cohort,
        first_searched_at,
        row_number() over (partition by user_id order by first_searched_at, cohort) as place
    from first_searches
),

newcomers as (
    select
        cohort,
        cast(floor({{ micros_from_timestamp('first_searched_at') }} / 900000000) as bigint)
            as quarter_hour
    from ranked
    where place = 1 and cohort != 'OUT'
)

select
    quarter_hour,
    cohort,
    count(*) as users
from newcomers
group by quarter_hour, cohort
