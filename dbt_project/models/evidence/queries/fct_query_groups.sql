{{ config(tags=['evidence']) }}

with

searches as (
    select
        searches.*,
        coalesce(classes.segment, 'other') as segment,
        coalesce(classes.brand_class, 'non-brand') as brand_class
    from {{ ref('int_period_searches') }} as searches
    left join {{ ref('int_query_classes') }} as classes on searches.query = classes.query
)

select
    segment,
    brand_class,
    cohort,
    arm,
    count(*) as searches,
    cast(coalesce(sum(ad_conversions), 0) as bigint) as ad_conversions,
    {{ outcome_moments() }}
from searches
group by segment, brand_class, cohort, arm
