{{ config(tags=['replay']) }}

select
    hours.phase,
    searches.cohort,
    count(distinct searches.user_id) as users
from {{ history(ref('fct_searches')) }} as searches
inner join {{ ref('stg_replay_hours') }} as hours on searches.search_hour = hours.search_hour
group by hours.phase, searches.cohort
