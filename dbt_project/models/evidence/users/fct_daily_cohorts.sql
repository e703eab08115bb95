{{ config(tags=['evidence']) }}

select
    hours.day_number,
    searches.cohort,
    count(distinct searches.user_id) as users,
    count(*) as searches,
    {{ metric_totals() }}
from {{ ref('int_period_searches') }} as searches
inner join {{ ref('int_report_hours') }} as hours
    on
        searches.search_hour = hours.search_hour
        and searches.searched_at >= hours.starts_at
        and searches.searched_at < hours.ends_at
group by hours.day_number, searches.cohort
