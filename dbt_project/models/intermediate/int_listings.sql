with

-- Most listings are organic and not installed. They add nothing to a search, so they are not read.
telling_rows as (
    select * from {{ ref('int_log_rows') }}
    where
        is_sponsored
        or conversion > 0
        or revenue_micros > 0
        or position is null
        or position > {{ var('shallow_positions') }}
),

starts as (
    select distinct
        search_id,
        shown_hour,
        search_hour
    from {{ ref('int_search_starts') }}
)

select
    starts.search_hour,
    starts.search_id,
    telling_rows.position,
    max(telling_rows.app_id) as app_id,
    bool_or(telling_rows.is_sponsored) as is_sponsored,
    max(telling_rows.conversion) as conversion,
    max(telling_rows.ad_conversion) as ad_conversion,
    max(telling_rows.revenue_micros) as revenue_micros
from telling_rows
inner join starts
    on telling_rows.search_id = starts.search_id and telling_rows.shown_hour = starts.shown_hour
group by starts.search_hour, starts.search_id, telling_rows.position
