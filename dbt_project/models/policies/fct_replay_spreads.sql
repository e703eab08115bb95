{{ config(tags=['replay']) }}

with

searches as (
    select
        searches.user_id,
        choices.chosen_by,
        choices.weight * searches.conversions as ipw_conversion,
        choices.weight * cast(searches.revenue as double) as ipw_revenue,
        choices.weight * (searches.conversions - choices.usual_conversion) as adjusted_conversion,
        choices.weight * (cast(searches.revenue as double) - choices.usual_revenue)
            as adjusted_revenue
    from {{ ref('int_static_searches') }} as searches
    inner join {{ ref('stg_replay_choices') }} as choices
        on
            searches.search_hour = choices.search_hour
            and searches.query = choices.query
            and searches.arm = choices.arm
),

-- A search counts for the policy that chose its load and against the other; for both, it cancels.
signed as (
    select
        searches.*,
        contrasts.contrast,
        if((searches.chosen_by & contrasts.policy_bit) != 0, 1, 0)
        - if((searches.chosen_by & contrasts.against_bit) != 0, 1, 0) as side
    from searches
    cross join {{ ref('stg_replay_contrasts') }} as contrasts
),

users as (
    select
        contrast,
        user_id,
        sum(side * ipw_conversion) as ipw_conversion,
        sum(side * ipw_revenue) as ipw_revenue,
        sum(side * adjusted_conversion) as adjusted_conversion,
        sum(side * adjusted_revenue) as adjusted_revenue
    from signed
    where side != 0
    group by contrast, user_id
)

select
    contrast,
    count(*) as users,
    count(*) filter (where ipw_revenue != 0) as paying_users,
    sum(ipw_conversion * ipw_conversion) as ipw_conversion_squared,
    sum(ipw_revenue * ipw_revenue) as ipw_revenue_squared,
    sum(ipw_conversion * ipw_revenue) as ipw_product,
    sum(adjusted_conversion * adjusted_conversion) as adjusted_conversion_squared,
    sum(adjusted_revenue * adjusted_revenue) as adjusted_revenue_squared,
    sum(adjusted_conversion * adjusted_revenue) as adjusted_product
from users
group by contrast
