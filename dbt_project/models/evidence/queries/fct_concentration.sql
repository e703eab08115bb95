{{ config(tags=['evidence']) }}

with

apps as (
    select
        cast(sum(ad_conversions) as bigint) as ad_conversions,
        cast(sum(conversions) as bigint) as conversions
    from {{ ref('fct_hourly_apps') }}
    where {{ in_period('search_hour') }}
    group by app_id
),

volumes as (
    select
        'searches' as measure,
        searches as volume
    from {{ ref('int_queries') }}
    {% for measure in ['ad_conversions', 'conversions'] %}
        union all
        select
            '{{ measure }}' as measure,
            {{ measure }} as volume
        from apps
    {% endfor %}
)

select
    measure,
    volume,
    count(*) as items
from volumes
where volume > 0
group by measure, volume
