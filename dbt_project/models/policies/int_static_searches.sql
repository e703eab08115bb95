{{ config(materialized='view_in_place', tags=['replay']) }}

select
    searches.search_hour,
    searches.user_id,
    searches.query,
    searches.arm,
    searches.conversions,
    searches.revenue
from {{ ref('fct_searches') }} as searches
inner join {{ ref('stg_cohorts') }} as cohorts
    on searches.cohort = cohorts.cohort and searches.arm = cohorts.ad_load
where not searches.is_adaptive and searches.query != ''
