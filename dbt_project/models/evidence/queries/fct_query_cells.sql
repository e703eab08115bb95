{{ config(tags=['evidence']) }}

with

classes as (
    select * from {{ ref('int_query_classes') }}
),

steady as (
    select query from {{ ref('fct_query_support') }}
    where is_steady
),

studied as (
    select
        coalesce(classes.query, steady.query) as query,
        coalesce(classes.segment, 'other') as segment,
        coalesce(classes.brand_class, 'non-brand') as brand_class,
        steady.query is not null as is_steady
    from classes
    full outer join steady on classes.query = steady.query
),

searches as (
    select
        studied.*,
        searches.cohort,
        searches.arm,
        searches.brand_on,
        {{ metric_columns('searches') }}
    from {{ ref('int_brand_states') }} as searches
    inner join studied on searches.query = studied.query
)

select
    query,
    segment,
    brand_class,
    is_steady,
    cohort,
    arm,
    brand_on,
    count(*) as searches,
    {{ metric_totals() }}
from searches
group by query, segment, brand_class, is_steady, cohort, arm, brand_on
