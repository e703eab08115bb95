{{ config(materialized='view') }}

with

hours as (
    select distinct
        search_id,
        user_id,
        shown_hour
    from {{ ref('int_search_starts') }}
)

select distinct
    earlier.shown_hour as own_hour,
    later.shown_hour as other_hour,
    '' as digest
from hours as earlier
inner join hours as later on earlier.search_id = later.search_id and earlier.user_id = later.user_id
where
    later.shown_hour - earlier.shown_hour between 1 and {{ setting('search_span_hours') }}
    and ({{ in_build_hours('earlier.shown_hour') }} or {{ in_build_hours('later.shown_hour') }})
