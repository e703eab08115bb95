{{ config(tags=['evidence'], materialized='view') }}

select
    searches.query,
    searches.half,
    searches.cohort,
    searches.arm,
    {{ metric_columns('searches') }},
    searches.ad_conversions,
    branded.search_id is not null or coalesce(searches.brand_on, false) as brand_on
from {{ ref('int_period_searches') }} as searches
left join {{ ref('int_brand_searches') }} as branded
    on {{ same_search('searches', 'branded') }}
