{{ config(tags=['evidence']) }}

with

-- No other query can have had enough searches in any one window.
busy as (
    select cells.query
    from {{ history(ref('fct_hourly_cells')) }} as cells
    where {{ in_period('cells.search_hour', first='first_window_hour') }}
    group by cells.query
    having sum(cells.searches) >= (select rule.min_searches from {{ ref('stg_settings') }} as rule)
),

hours as (
    select
        searches.query,
        searches.search_hour,
        count(arms.ad_load) as searches,
        count(*) filter (
            where searches.is_adaptive
            and searches.searched_at >= bounds.starts_at and searches.searched_at < bounds.ends_at
        ) as adaptive_searches
    from {{ history(ref('fct_searches')) }} as searches
    inner join busy on searches.query = busy.query
    cross join {{ ref('int_period') }} as bounds
    left join {{ ref('stg_cohorts') }} as arms on searches.arm = arms.ad_load
    where {{ in_period('searches.search_hour', first='first_window_hour') }}
    group by searches.query, searches.search_hour
),

windows as (
    select
        hours.*,
        settings.min_searches,
        hours.search_hour - bounds.first_hour between 0 and settings.window_hours - 1 as is_early,
        hours.search_hour between bounds.first_hour and bounds.last_hour - settings.window_hours
            as has_whole_window_after,
        coalesce(sum(hours.searches) over (
            partition by hours.query order by hours.search_hour
            range between {{ window_frame() }} preceding and 1 preceding
        ), 0) >= settings.min_searches as had_enough,
        coalesce(sum(hours.searches) over (
            partition by hours.query order by hours.search_hour
            range between 1 following and {{ window_frame() }} following
        ), 0) >= settings.min_searches as will_have_enough
    from hours
    cross join {{ ref('int_period') }} as bounds
    cross join {{ ref('stg_settings') }} as settings
)

select
    query,
    cast(sum(if(had_enough, adaptive_searches, 0)) as bigint) as decided_searches,
    -- A window's count is lowest at the period's start, or just after searches have left it.
    sum(if(is_early, searches, 0)) >= min_searches
    and min(will_have_enough or not has_whole_window_after) as is_steady
from windows
group by query, min_searches
