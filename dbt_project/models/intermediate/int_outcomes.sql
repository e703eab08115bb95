{{ config(
    tags=['outcomes'],
    materialized='append_in_place',
    partition_by=['happened_hour'],
    pre_hook="{{ clear_hours('happened_hour', ref('int_touched_outcomes')) }}"
) }}

{% set is_touched = in_hour_ranges(
    'happened_hour', ref('int_touched_outcomes'), 'happened_hour', 'happened_hour'
) %}
{% set outcome_rows = ref('int_outcome_rows') %}
{% set stands %}
    batch_id in (select batches.batch_id from {{ ref('stg_batches') }} as batches)
{% endset %}
{% set columns %}
    search_id, search_hash, happened_at_micros, conversion, revenue_micros, is_sponsored, app_id,
    happened_hour
{% endset %}

with

touched as (
    select * from {{ outcome_rows }}
    where {{ is_touched }} and {{ stands }}
),

-- The latest row is the event. Values settle a tie, since the order of arrival must not.
ranked as (
    select
        *,
        row_number() over (
            partition by event_id
            order by
                happened_at_micros desc, conversion desc, revenue_micros desc, search_id desc,
                is_sponsored desc nulls last, app_id desc nulls last
        ) as recency
    from {{ outcome_rows }}
    where event_hash in (select touched.event_hash from touched) and {{ stands }}
)

select {{ columns }}
from ranked
where recency = 1 and {{ is_touched }}
union all
select distinct {{ columns }}
from touched
where event_hash is null
