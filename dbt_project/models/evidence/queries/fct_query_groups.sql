{{ config(tags=['evidence']) }}

with

searches as (
    select
        searches.*,
        coalesce(classes.segment, 'other') as segment,
        coalesce(held_out.segment, 'other') as held_out_segment,
        coalesce(classes.brand_class, 'non-brand') as brand_class
    from {{ ref('int_period_searches') }} as searches
    left join {{ ref('int_query_classes') }} as classes on searches.query = classes.query
    left join {{ ref('int_held_out_segments') }} as held_out
        on searches.query = held_out.query and searches.half = held_out.half
)

select
    segment,
    held_out_segment,
    brand_class,
    cohort,
    arm,
    count(*) as searches,
    cast(coalesce(sum(ad_conversions), 0) as bigint) as ad_conversions,
    {{ metric_moments() }}
from searches
group by segment, held_out_segment, brand_class, cohort, arm
