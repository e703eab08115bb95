{{ config(
    materialized='append_in_place',
    partition_by=['search_hour'],
    pre_hook="{{ clear_touched_hours() }}"
) }}

select
    cohort,
    arm,
    count(*) as searches,
    count(*) filter (where is_arm_inferred) as searches_with_inferred_arm,
    count(*) filter (where query = '') as searches_without_query,
    count(*) filter (where is_disputed) as disputed_searches,
    {{ outcome_moments() }},
    max(conversions) as most_conversions,
    max(revenue) as most_revenue,
    max(searched_at) as newest_search_at,
    cast(sum(log_rows) as bigint) as log_rows,
    cast(sum(distinct_rows) as bigint) as distinct_rows,
    search_hour
from {{ ref('int_searches') }}
where {{ in_touched_hours('search_hour') }}
group by search_hour, cohort, arm
