{{ config(tags=['outcomes']) }}

-- Counting all history reads only two narrow columns, so this is made anew in each build.
with

happened as (
    select
        happened_hour,
        count(*) as outcomes
    from {{ ref('int_outcomes') }}
    group by happened_hour
),

joined as (
    select
        happened_hour,
        count(*) filter (where is_credited) as credited,
        count(*) filter (where not is_credited) as late
    from {{ ref('int_search_outcomes') }}
    group by happened_hour
)

select
    coalesce(happened.happened_hour, joined.happened_hour) as happened_hour,
    coalesce(joined.credited, 0) as credited,
    coalesce(joined.late, 0) as late,
    coalesce(happened.outcomes, 0) - coalesce(joined.credited + joined.late, 0) as unmatched
from happened
full outer join joined on happened.happened_hour = joined.happened_hour
