{{ config(tags=['evidence']) }}

{% set first, last = (hour_ranges(ref('int_period'), 'first_hour', 'last_hour') or [[0, 0]])[0] %}
{% set span = (setting('search_span_hours') or 0) | int %}
{% set has_brands = column_values(ref('stg_brands'), 'true') %}

with

-- History keeps no ads, so that brands.csv can change without it. They are read from the lake.
own_ads as (
    select distinct
        log_rows.search_id,
        log_rows.shown_hour
    from {{ reported_lake_rows(first, last + span, is_wanted=has_brands) }} as log_rows
    inner join {{ ref('stg_brands') }} as brands
        on log_rows.query = brands.query and log_rows.app_id = brands.app_id
    where log_rows.is_sponsored and log_rows.shown_hour between {{ first }} and {{ last + span }}
),

-- A row belongs to the earliest search of its id that starts within the span before it.
placed as (
    select
        own_ads.search_id,
        min(searches.search_hour) as search_hour
    from {{ ref('int_searches') }} as searches
    inner join own_ads on searches.search_id = own_ads.search_id
    where
        searches.search_hour between {{ first - span }} and {{ last + span }}
        and own_ads.shown_hour - searches.search_hour between 0 and {{ span }}
    group by own_ads.search_id, own_ads.shown_hour
)

select distinct
    search_hour,
    search_id
from placed
where search_hour between {{ first }} and {{ last }}
