{{ config(tags=['evidence']) }}

with

queries as (
    select * from {{ ref('int_queries') }}
),

advertised as (
    select
        query,
        cast(control_ad_conversions as double) / control_searches as ad_conversion_rate
    from queries
    where ad_conversions > 0 and control_searches > 0
    order by ad_conversions desc, query asc
    limit 10000
),

ranked as (
    select
        query,
        row_number() over (order by ad_conversion_rate asc, query asc) as from_bottom,
        row_number() over (order by ad_conversion_rate desc, query desc) as from_top,
        floor((count(*) over () + 1) / 3) as third
    from advertised
),

brands as (
    select distinct query from {{ ref('stg_brands') }}
)

select
    queries.query,
    case
        when ranked.from_bottom <= ranked.third then 'low'
        when ranked.from_top <= ranked.third then 'high'
        when ranked.query is not null then 'medium'
        else 'other'
    end as segment,
    case
        when queries.was_brand_on and queries.was_brand_off then 'non-stationary'
        when queries.was_brand_on then 'always-on'
        when brands.query is not null then 'brand-inactive'
        else 'non-brand'
    end as brand_class
from queries
left join ranked on queries.query = ranked.query
left join brands on queries.query = brands.query
where ranked.query is not null or brands.query is not null or queries.was_brand_on
