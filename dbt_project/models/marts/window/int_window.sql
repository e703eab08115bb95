with

settings as (
    select * from {{ ref('stg_settings') }}
),

newest as (
    select max(search_hour) as search_hour
    from {{ ref('fct_hourly_traffic') }}
    -- Excluding the newest hours must not move `latest` behind the table that they spoiled.
    where cohort != 'OUT' or excluded_searches > 0
),

resolved as (
    select
        settings.window_hours,
        settings.settle_hours,
        -- `least` passes over the null of an empty lake.
        coalesce(settings.as_of_hour, least(newest.search_hour + 1, settings.last_allowed_hour))
            as as_of_hour
    from settings
    cross join newest
),

bounds as (
    select
        as_of_hour,
        as_of_hour - settle_hours - window_hours as first_hour,
        as_of_hour - settle_hours - 1 as last_hour
    from resolved
),

share_changes as (
    select starts_at_micros from {{ input_table('share_changes') }}
),

last_change as (
    select max(share_changes.starts_at_micros) as starts_at_micros
    from share_changes
    inner join bounds
        on share_changes.starts_at_micros < {{ micros_from_hour('bounds.last_hour + 1') }}
)

select
    bounds.as_of_hour,
    bounds.first_hour,
    bounds.last_hour,
    greatest({{ micros_from_hour('bounds.first_hour') }}, last_change.starts_at_micros)
        as report_starts_at_micros
from bounds
cross join last_change
