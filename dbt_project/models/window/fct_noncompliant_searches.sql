{{ config(materialized='view') }}

with

cohorts as (
    select * from {{ ref('stg_cohorts') }}
),

searches as (
    select
        searches.*,
        own.ad_load as cohort_ad_load,
        searches.arm in (
            select arms.ad_load from cohorts as arms
            where arms.ad_load is not null
        ) as is_on_arm,
        if(searches.cohort = settings.hold_out, settings.hold_out_load, own.ad_load) as fixed_load
    from {{ history(ref('fct_searches')) }} as searches
    inner join cohorts as own on searches.cohort = own.cohort
    cross join {{ ref('stg_settings') }} as settings
)

select
    search_hour,
    query,
    cohort,
    cohort_ad_load,
    arm,
    is_on_arm,
    count(*) as searches,
    {{ metric_totals() }}
from searches
where arm != fixed_load or not is_on_arm
group by search_hour, query, cohort, cohort_ad_load, arm, is_on_arm
