{{ config(materialized='view') }}

select distinct
    happened_hour as own_hour,
    next_hour as other_hour,
    '' as digest
from {{ ref('int_restated_events') }}
where {{ in_build_hours('happened_hour') }} or {{ in_build_hours('next_hour') }}
