{{ config(materialized='view') }}

with

pages as (
    select
        search_id,
        shown_hour,
        shown_at_micros,
        user_id,
        query,
        cohort_key,
        ad_load,
        min(position) as position,
        bool_or(brand_on) as brand_on,
        count(*) as log_rows,
        -- One bit for each position seen counts listings without a costly `count(distinct)`.
        bit_or(case
            when position <= {{ var('shallow_positions') }} then cast(1 as bigint) << position
        end) as position_bits
    from {{ ref('int_log_rows') }}
    group by search_id, shown_hour, shown_at_micros, user_id, query, cohort_key, ad_load
),

starts as (
    select distinct
        search_id,
        shown_hour,
        search_hour
    from {{ ref('int_search_starts') }}
),

ranked as (
    select
        pages.*,
        starts.search_hour,
        -- Past time and position, the order only has to be the same on every run.
        row_number() over (
            partition by starts.search_hour, pages.search_id
            order by
                pages.shown_at_micros asc, pages.position asc nulls last, pages.query asc,
                pages.user_id asc, pages.cohort_key asc, pages.ad_load asc nulls last
        ) as page_number,
        bool_or(pages.brand_on) over whole_search as search_brand_on,
        sum(pages.log_rows) over whole_search as search_log_rows,
        bit_or(pages.position_bits) over whole_search as search_position_bits
    from pages
    inner join starts on pages.search_id = starts.search_id and pages.shown_hour = starts.shown_hour
    window whole_search as (partition by starts.search_hour, pages.search_id)
)

select
    search_hour,
    search_id,
    {{ timestamp_from_micros('shown_at_micros') }} as searched_at,
    user_id,
    query,
    cohort_key,
    ad_load,
    search_brand_on as brand_on,
    search_log_rows as log_rows,
    coalesce(bit_count(search_position_bits), 0) as shallow_listings
from ranked
where page_number = 1
