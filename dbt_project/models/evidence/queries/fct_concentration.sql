{{ config(tags=['evidence']) }}

with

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
        from {{ ref('int_app_installs') }}
    {% endfor %}
)

select
    measure,
    volume,
    count(*) as items
from volumes
where volume > 0
group by measure, volume
