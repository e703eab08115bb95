{{ config(materialized='view') }}

{% set amounts = metrics() | map(attribute='lake_column') | list %}

with

outcome_rows as (
    select outcome_rows.*
    from {{ ref('stg_outcomes') }} as outcome_rows
    anti join {{ ref('int_restated_events') }} as restated
        on
            outcome_rows.event_id = restated.event_id
            and outcome_rows.happened_hour = restated.happened_hour
    where {{ in_build_hours('outcome_rows.happened_hour') }}
),

-- The last updated row is the event. Values settle a tie, since the order of arrival must not.
ranked as (
    select
        *,
        row_number() over (
            partition by event_id
            order by
                updated_at_micros desc nulls last, happened_at_micros desc, is_deleted desc,
                {{ amounts | join(' desc, ') }} desc, search_id desc, user_id desc,
                is_sponsored desc nulls last, app_id desc nulls last
        ) as recency
    from outcome_rows
    where event_id is not null
),

events as (
    select * from ranked
    where recency = 1
    union all
    select distinct
        *,
        1 as recency
    from outcome_rows
    where event_id is null
)

select
    search_id,
    user_id,
    event_id,
    happened_at_micros,
    happened_hour,
    {% for amount in amounts %}
        {{ amount }},
    {% endfor %}
    is_sponsored,
    app_id
from events
where not is_deleted
