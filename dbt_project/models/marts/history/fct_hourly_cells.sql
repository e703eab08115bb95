{{ config(
    materialized='incremental', partition_by=['search_hour'], pre_hook="{{ clear_touched_hours() }}"
) }}

with

searches as (
    select * from {{ ref('fct_searches') }}
    where {{ in_touched_hours('search_hour') }}
),

arms as (
    select ad_load from {{ ref('stg_cohorts') }}
)

select
    query,
    arm,
    count(*) as searches,
    count(*) filter (where revenue > 0) as paid_searches,
    {{ outcome_moments() }},
    search_hour
from searches
where query != '' and arm in (select arms.ad_load from arms)
group by search_hour, query, arm
