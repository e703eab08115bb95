with

-- A later row of an event replaces the earlier, however long after it.
event_hours as (
    select distinct
        event_id,
        happened_hour
    from {{ ref('stg_outcomes') }}
    where
        event_id in (
            select own.event_id from {{ ref('stg_outcomes') }} as own
            where {{ in_build_hours('own.happened_hour') }}
        )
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
        lead(happened_hour) over (partition by event_id order by happened_hour) as next_hour
    from event_hours
    where event_id in (select repeated.event_id from repeated)
)

select * from followed
where next_hour is not null
