{{ config(tags=['needs_outcomes']) }}

with

cohorts as (
    select * from {{ ref('stg_cohorts') }}
),

hourly as (
    select
        search_hour,
        search_id,
        user_id,
        happened_hour,
        sum(conversion) as conversions,
        {{ money_from_micros(wide_sum('revenue_micros')) }} as revenue
    from {{ outcome_history() }}
    where is_credited
    group by search_hour, search_id, user_id, happened_hour
),

running as (
    select
        hourly.*,
        counted.query,
        counted.arm,
        coalesce(counted.arm = own.ad_load, false) as is_static,
        searches.conversions + sum(hourly.conversions) over so_far as net_conversions,
        searches.revenue + sum(hourly.revenue) over so_far as net_revenue
    from hourly
    inner join {{ history(ref('fct_searches')) }} as counted
        on {{ same_search('hourly', 'counted') }}
    inner join {{ history(ref('int_searches')) }} as searches
        on {{ same_search('hourly', 'searches') }}
    inner join cohorts as own on counted.cohort = own.cohort
    where counted.query != '' and counted.arm in (select arms.ad_load from cohorts as arms)
    window so_far as (
        partition by hourly.search_hour, hourly.search_id, hourly.user_id
        order by hourly.happened_hour
    )
),

-- A search's totals as `fct_hourly_cells` counts them, before and after that hour's outcomes.
steps as (
    select
        running.*,
        greatest(running.net_conversions - running.conversions, 0) as had,
        greatest(running.net_conversions, 0) as has,
        {{ money(
            'least(greatest(running.net_revenue - running.revenue, 0), settings.max_revenue)'
        ) }} as was_paid,
        {{ money('least(greatest(running.net_revenue, 0), settings.max_revenue)') }} as is_paid
    from running
    cross join {{ ref('stg_settings') }} as settings
)

select
    search_hour,
    happened_hour,
    query,
    nullif({{ folded('query') }}, query) as folded_query,
    arm,
    cast(sum(has - had) as bigint) as conversions,
    cast(sum({{ square_of_count('has') }} - {{ square_of_count('had') }}) as decimal(38, 0))
        as conversions_squared,
    cast(sum(if(is_paid > 0, 1, 0) - if(was_paid > 0, 1, 0)) as bigint) as paid_searches,
    cast(sum(is_paid - was_paid) as decimal(38, 6)) as revenue,
    {{ sum_of_small_products('is_paid', 'is_paid') }}
    - {{ sum_of_small_products('was_paid', 'was_paid') }} as revenue_squared,
    {{ sum_of_large_products('is_paid', 'is_paid') }}
    - {{ sum_of_large_products('was_paid', 'was_paid') }} as large_revenue_squared,
    cast(sum(if(is_static, has - had, 0)) as bigint) as static_conversions,
    cast(sum(if(is_static, is_paid - was_paid, 0)) as decimal(38, 6)) as static_revenue
from steps
group by search_hour, happened_hour, query, arm
order by search_hour
