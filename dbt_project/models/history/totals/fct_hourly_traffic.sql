with

searches as (
    select
        *,
        if(is_bot or is_excluded, 'OUT', cohort) as counted_cohort,
        -- Rounded one by one, so that the sums do not depend on the order of rows.
        cast(ln(nullif(revenue, 0)) as decimal(9, 4)) as ln_revenue
    from {{ ref('int_search_totals') }}
)

select
    search_hour,
    counted_cohort as cohort,
    arm,
    count(*) as searches,
    cast(sum(least(realised_ad_load, arm)) as bigint) as ads,
    count(*) filter (where is_bot) as bot_searches,
    count(*) filter (where is_excluded) as excluded_searches,
    count(*) filter (where is_arm_inferred) as searches_with_inferred_arm,
    count(*) filter (where query = '') as searches_without_query,
    count(*) filter (where is_disputed) as disputed_searches,
    count(ln_revenue) as paid_searches,
    {{ metric_moments() }},
    cast(coalesce(sum(ln_revenue), 0) as decimal(38, 4)) as ln_revenue,
    cast(coalesce(sum(ln_revenue * ln_revenue), 0) as decimal(38, 8)) as ln_revenue_squared,
    {% for name in metrics() | map(attribute='total_column') %}
        max({{ name }}) as most_{{ name }},
    {% endfor %}
    (max({{ struct_of(['revenue', 'query']) }}) filter (where revenue > 0)).query
        as best_paid_query,
    max(searched_at) as newest_search_at,
    cast(sum(log_rows) as bigint) as log_rows,
    cast(sum(distinct_rows) as bigint) as distinct_rows
from searches
group by search_hour, counted_cohort, arm
