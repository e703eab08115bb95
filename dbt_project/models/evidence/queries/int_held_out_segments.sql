{{ config(tags=['evidence']) }}

with

-- Each half of the users is given the other half's counts.
halves as (
    select
        query,
        0 as half,
        second_half_searches as searches,
        second_half_ad_conversions as ad_conversions
    from {{ ref('int_queries') }}
    union all
    select
        query,
        1 as half,
        rated_searches - second_half_searches as searches,
        ad_conversions - second_half_ad_conversions as ad_conversions
    from {{ ref('int_queries') }}
),

advertised as (
    select
        query,
        half,
        cast(ad_conversions as double) / searches as ad_conversion_rate,
        row_number() over (partition by half order by ad_conversions desc, query asc) as place
    from halves
    -- One search with one ad conversion would top the ranking.
    where ad_conversions > 0 and searches >= 20
),

ranked as (
    select
        query,
        half,
        row_number() over (partition by half order by ad_conversion_rate, query) as from_bottom,
        count(*) over (partition by half) as queries
    from advertised
    where place <= 10000
)

select
    query,
    half,
    case
        when from_bottom <= floor((queries + 1) / 3) then 'low'
        when from_bottom > queries - floor((queries + 1) / 3) then 'high'
        else 'medium'
    end as segment
from ranked
