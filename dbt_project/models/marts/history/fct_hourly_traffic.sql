{{ config(
    materialized='append_in_place',
    partition_by=['search_hour'],
    pre_hook="{{ clear_touched_hours() }}"
) }}

with

flagged as (
    select
        searches.*,
        searches.cohort != 'OUT' and bots.user_hash is not null as is_bot,
        searches.cohort != 'OUT' and bots.user_hash is null
        and {{ in_excluded_hours('searches.search_hour') }} as is_excluded,
        -- Rounded one by one, so that the sums do not depend on the order of rows.
        cast(ln(nullif(searches.revenue, 0)) as decimal(9, 4)) as ln_revenue
    from {{ ref('int_searches') }} as searches
    left join {{ ref('int_bots') }} as bots
        on searches.search_hour = bots.search_hour and searches.user_hash = bots.user_hash
    where {{ in_touched_hours('searches.search_hour') }}
),

totals as (
    select
        search_hour,
        if(is_bot or is_excluded, 'OUT', cohort) as counted_cohort,
        arm,
        count(*) as searches,
        cast(sum(least(realised_ad_load, arm)) as bigint) as ads,
        count(*) filter (where is_bot) as bot_searches,
        count(*) filter (where is_excluded) as excluded_searches,
        count(*) filter (where is_arm_inferred) as searches_with_inferred_arm,
        count(*) filter (where query = '') as searches_without_query,
        count(*) filter (where is_disputed) as disputed_searches,
        count(ln_revenue) as paid_searches,
        {{ outcome_moments() }},
        cast(coalesce(sum(ln_revenue), 0) as decimal(38, 4)) as ln_revenue,
        cast(coalesce(sum(ln_revenue * ln_revenue), 0) as decimal(38, 8)) as ln_revenue_squared,
        max(conversions) as most_conversions,
        max(revenue) as most_revenue,
        max({{ struct_of(['revenue', 'query']) }}) filter (where revenue > 0) as best_paid,
        max(searched_at) as newest_search_at,
        cast(sum(log_rows) as bigint) as log_rows,
        cast(sum(distinct_rows) as bigint) as distinct_rows
    from flagged
    group by search_hour, counted_cohort, arm
)

select
    totals.counted_cohort as cohort,
    totals.arm,
    totals.searches,
    totals.ads,
    totals.bot_searches,
    totals.excluded_searches,
    totals.searches_with_inferred_arm,
    totals.searches_without_query,
    totals.disputed_searches,
    totals.paid_searches,
    totals.conversions,
    totals.revenue,
    totals.conversions_squared,
    totals.revenue_squared,
    totals.large_revenue_squared,
    totals.conversions_times_revenue,
    totals.ln_revenue,
    totals.ln_revenue_squared,
    totals.most_conversions,
    totals.most_revenue,
    totals.best_paid.query as best_paid_query,
    totals.newest_search_at,
    totals.log_rows,
    totals.distinct_rows,
    totals.search_hour
from totals
