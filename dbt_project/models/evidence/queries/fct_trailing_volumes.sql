{{ config(tags=['evidence']) }}

{% set window = window_frame(3600000000) %}

with

timed as (
    select
        searches.query,
        searches.cohort,
        {{ metric_columns('searches') }},
        {{ micros_from_timestamp('searches.searched_at') }}
        - {{ micros_from_timestamp('bounds.starts_at') }} as age,
        {{ micros_from_timestamp('bounds.ends_at') }}
        - {{ micros_from_timestamp('bounds.starts_at') }} as period_length
    from {{ ref('int_report_static_searches') }} as searches
    cross join {{ ref('int_period') }} as bounds
    where searches.span = 'period'
),

counted as (
    select
        *,
        count(*) over (
            partition by query order by age range between {{ window }} preceding and 1 preceding
        ) as in_window_before,
        sum(if(age < {{ window }}, 1, 0)) over (partition by query) - 1 as others_in_first
    from timed
),

-- An early search has no whole window behind it, and would make any query look quiet. The first
-- window stands in, scaled up where the period is shorter.
searches as (
    select
        cohort,
        {{ metrics() | map(attribute='total_column') | join(', ') }},
        cast(if(
            age >= {{ window }},
            in_window_before,
            floor(others_in_first * greatest(cast({{ window }} as double) / period_length, 1))
        ) as bigint) as earlier_searches
    from counted
)

select
    searches.cohort,
    searches.earlier_searches,
    count(*) as searches,
    {{ metric_moments() }}
from searches
cross join {{ ref('stg_settings') }} as settings
where searches.earlier_searches <= settings.min_searches
group by searches.cohort, searches.earlier_searches
