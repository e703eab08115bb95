{{ config(tags=['evidence']) }}

with

settings as (
    select * from {{ ref('stg_settings') }}
),

history as (
    select
        query,
        ad_load,
        count(*) as searches,
        {{ metric_totals() }}
    from {{ ref('int_report_static_searches') }}
    where span = 'history'
    group by query, ad_load
),

means as (
    select
        history.query,
        history.ad_load,
        -- Rounded, so that equal means tie however they were reached.
        round({{ reward_of('history') }} / history.searches * 1e10) as mean_reward
    from history
),

choices as (
    select
        query,
        ad_load,
        row_number() over (partition by query order by mean_reward desc, ad_load asc) as place
    from means
),

users as (
    select
        searches.cohort,
        {{ user_totals() }}
    from {{ ref('int_report_static_searches') }} as searches
    cross join settings
    left join choices on searches.query = choices.query and choices.place = 1
    where
        searches.span = 'period'
        and searches.ad_load = coalesce(choices.ad_load, settings.default_ad_load)
    group by searches.cohort, searches.user_id
)

select
    cohort,
    count(*) as users,
    {{ metric_moments() }}
from users
group by cohort
