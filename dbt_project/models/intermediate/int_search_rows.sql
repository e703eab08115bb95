{{ config(materialized='view_in_place', tags=['fixed']) }}

with

log_rows as (
    select * from {{ ref('int_log_rows') }}
),

-- A row is either one listing or, if it has no position, the summary of a whole search.
flagged_rows as (
    select
        log_rows.*,
        log_rows.position is null as is_summary,
        log_rows.ad_load is not null as has_ad_load
    from log_rows
),

searches as (
    select
        search_hour,
        search_id,
        -- The least struct is the earliest row: by time, then listings before a summary, then by
        -- position. The other fields settle ties. Each field that may be null follows its flag,
        -- since the engines sort nulls differently.
        min({{ struct_of([
            'micros_into_hour', 'is_summary', 'position',
            'query', 'user_id', 'cohort_key', 'has_ad_load', 'ad_load'
        ]) }}) as earliest,
        bool_or(brand_on) as brand_on,
        -- The rows name several users or cohorts if their hashes are not all the same.
        min(hash(user_id, cohort_key)) != max(hash(user_id, cohort_key)) as is_disputed,
        count(*) as log_rows,
        {{ count_shallow_positions() }} as shallow_listings,
        {{ count_shallow_positions(where='is_sponsored') }} as shallow_ads,
        max(case when is_summary then conversion end) as summary_conversions,
        max(case when is_summary then ad_conversion end) as summary_ad_conversions,
        max(case when is_summary then revenue_micros end) as summary_revenue_micros,
        max(case when is_summary then expected_revenue_micros end) as summary_expected_micros
    from flagged_rows
    group by search_hour, search_id
)

select
    searches.search_hour,
    searches.search_id,
    {{ timestamp_from_micros(
        micros_from_hour('searches.search_hour') ~ ' + searches.earliest.micros_into_hour'
    ) }} as searched_at,
    searches.earliest.user_id,
    searches.earliest.query,
    searches.earliest.cohort_key,
    searches.earliest.ad_load,
    searches.brand_on,
    searches.is_disputed,
    searches.log_rows,
    searches.shallow_listings,
    searches.shallow_ads,
    searches.summary_conversions,
    searches.summary_ad_conversions,
    searches.summary_revenue_micros,
    searches.summary_expected_micros
from searches
