{{ config(tags=['evidence']) }}

with

-- History keeps no ads, so that brands.csv can change without it. They are read from the lake.
own_ads as (
    select distinct
        log_rows.search_id,
        log_rows.user_id,
        log_rows.shown_at_micros,
        log_rows.shown_hour
    from {{ ref('stg_log_rows') }} as log_rows
    inner join {{ ref('stg_brands') }} as brands
        on log_rows.query = brands.query and log_rows.app_id = brands.app_id
    where log_rows.is_sponsored
),

-- A row belongs to its user's earliest search with that id that starts within the span before it.
placed as (
    select
        searches.search_id,
        searches.user_id,
        min(searches.search_hour) as search_hour
    from {{ history(ref('int_searches')) }} as searches
    inner join own_ads on searches.search_id = own_ads.search_id
    where
        {{ near_build_hours('searches.search_hour') }}
        and own_ads.shown_hour - searches.search_hour
        between 0 and {{ setting('search_span_hours') }}
        and (
            searches.user_id = own_ads.user_id
            or {{ micros_from_timestamp('searches.searched_at') }} = own_ads.shown_at_micros
        )
    group by searches.search_id, searches.user_id, own_ads.shown_hour
)

select distinct
    search_hour,
    search_id,
    user_id
from placed
