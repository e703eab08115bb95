with

-- The hour with an event's last update replaces its other hours, however far apart they are.
event_hours as (
    select
        event_id,
        happened_hour,
        max(updated_at_micros) as updated_at_micros
    from {{ ref('stg_outcomes') }}
    where
        event_id in (
            select own.event_id from {{ ref('stg_outcomes') }} as own
            where {{ in_build_hours('own.happened_hour') }}
        )
    group by event_id, happened_hour
),

repeated as (
    select event_id from event_hours
    group by event_id
    having count(*) > 1
),

followed as (
    select
        event_id,
        happened_hour,
        lead(happened_hour) over (
            partition by event_id order by updated_at_micros asc nulls first, happened_hour asc
        ) as next_hour
    from event_hours
    where event_id in (select repeated.event_id from repeated)
)

select * from followed
where next_hour is not null
