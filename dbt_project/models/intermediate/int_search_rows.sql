{{ config(materialized='view', tags=['fixed']) }}

{%- set last_place = 131071 %}

with

log_rows as (
    select
        log_rows.*,
        if(log_rows.is_sponsored and brands.query is not null, true, log_rows.brand_on)
            as shows_brand,
        -- Time and then position, as one number. A row without a position comes last.
        log_rows.micros_into_hour * {{ last_place + 1 }}
        + coalesce(log_rows.position, {{ last_place }}) as row_order,
        -- A bit for each position counts distinct listings without a costly `count(distinct)`.
        case
            when log_rows.position <= {{ var('shallow_positions') }}
                then cast(1 as bigint) << log_rows.position
        end as position_bit
    from {{ ref('int_log_rows') }} as log_rows
    left join {{ ref('stg_brands') }} as brands
        on log_rows.query = brands.query and log_rows.app_id = brands.app_id
),

-- A search's rows nearly always agree on these columns, so little is left for the next step.
agreeing as (
    select
        search_hour,
        search_id,
        query,
        user_id,
        cohort_key,
        coalesce(ad_load, -1) as ad_load,
        min(row_order) as row_order,
        min(micros_into_hour) as micros_into_hour,
        count(*) as log_rows,
        bool_or(shows_brand) as brand_on,
        bit_or(position_bit) as positions,
        bit_or(case when is_sponsored then position_bit end) as sponsored_positions,
        max(case when position is null then conversion end) as conversions,
        max(case when position is null then ad_conversion end) as ad_conversions,
        max(case when position is null then revenue_micros end) as revenue_micros
    from log_rows
    group by search_hour, search_id, query, user_id, cohort_key, ad_load
),

searches as (
    select
        search_hour,
        search_id,
        min({{ struct_of(['row_order', 'query', 'user_id', 'cohort_key', 'ad_load']) }})
            as earliest,
        min(micros_into_hour) as micros_into_hour,
        -- Hashes compare faster than text, and are not kept.
        min(hash(user_id, cohort_key)) != max(hash(user_id, cohort_key)) as is_disputed,
        sum(log_rows) as log_rows,
        bool_or(brand_on) as brand_on,
        bit_or(positions) as positions,
        bit_or(sponsored_positions) as sponsored_positions,
        max(conversions) as conversions,
        max(ad_conversions) as ad_conversions,
        max(revenue_micros) as revenue_micros
    from agreeing
    group by search_hour, search_id
)

select
    searches.search_hour,
    searches.search_id,
    {{ timestamp_from_micros('searches.search_hour * 3600000000 + searches.micros_into_hour') }}
        as searched_at,
    searches.earliest.user_id,
    searches.earliest.query,
    searches.earliest.cohort_key,
    nullif(searches.earliest.ad_load, -1) as ad_load,
    searches.brand_on,
    searches.is_disputed,
    cast(searches.log_rows as bigint) as log_rows,
    cast(coalesce(bit_count(searches.positions), 0) as int) as shallow_listings,
    cast(coalesce(bit_count(searches.sponsored_positions), 0) as int) as shallow_ads,
    searches.conversions as summary_conversions,
    searches.ad_conversions as summary_ad_conversions,
    searches.revenue_micros as summary_revenue_micros
from searches
