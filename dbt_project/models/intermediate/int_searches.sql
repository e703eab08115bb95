{{ config(
    materialized='append_in_place',
    partition_by=['search_hour'],
    pre_hook="{{ clear_touched_searches() }}"
) }}

-- That model must see the searches before they are replaced.
-- depends_on: {{ ref('int_touched_queries') }}
-- depends_on: {{ ref('int_touched_searches') }}
{% set search_outcomes = ref('int_search_outcomes') %}

with

{% if setting('has_outcomes') %}
    outcomes as (
        select
            search_hour,
            search_id,
            sum(conversion) as conversions,
            sum(conversion) filter (where is_sponsored) as ad_conversions,
            sum({{ money_from_micros('revenue_micros') }}) as revenue
        from {{ search_outcomes }}
        where {{ is_touched_search() }} and is_credited
        group by search_hour, search_id
    ),

    totals as (
        select
            logged.*,
            greatest(logged.logged_conversions + coalesce(outcomes.conversions, 0), 0)
                as conversions,
            -- This stays unknown where the log has conversions and does not say whose they are.
            coalesce(logged.logged_ad_conversions, if(logged.logged_conversions = 0, 0, null))
            + coalesce(outcomes.ad_conversions, 0) as net_ad_conversions,
            greatest(logged.logged_revenue + coalesce(outcomes.revenue, 0), 0) as revenue
        from {{ ref('int_logged_searches') }} as logged
        left join outcomes
            on logged.search_hour = outcomes.search_hour and logged.search_id = outcomes.search_id
    )
{% else %}
    totals as (
        select
            *,
            logged_conversions as conversions,
            logged_ad_conversions as net_ad_conversions,
            logged_revenue as revenue
        from {{ ref('int_logged_searches') }}
    )
{% endif %}

select
    search_id,
    search_hash,
    searched_at,
    user_id,
    user_hash,
    query,
    cohort,
    is_adaptive,
    arm,
    is_arm_inferred,
    realised_ad_load,
    cast(conversions as bigint) as conversions,
    cast(case
        when net_ad_conversions < 0 then 0
        when net_ad_conversions > conversions then conversions
        else net_ad_conversions
    end as bigint) as ad_conversions,
    {{ money('revenue') }} as revenue,
    logged_conversions,
    logged_ad_conversions,
    logged_revenue,
    expected_revenue,
    brand_on,
    is_disputed,
    log_rows,
    distinct_rows,
    search_hour
from totals
