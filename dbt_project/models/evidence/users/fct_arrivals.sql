{{ config(tags=['arrivals']) }}

with

sightings as (
    select
        user_hash,
        cohort,
        min(searched_at) as first_searched_at
    from {{ ref('int_searches') }}
    where not {{ in_excluded_hours('search_hour') }}
    group by user_hash, cohort
),

ranked as (
    select
        cohort,
        first_searched_at,
        row_number() over (partition by user_hash order by first_searched_at, cohort) as place
    from sightings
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
