{{ config(tags=['evidence']) }}

select
    segments.query,
    segments.half,
    segments.segment,
    searches.cohort,
    count(*) as searches,
    {{ metric_totals() }}
from {{ ref('int_report_static_searches') }} as searches
inner join {{ ref('int_held_out_segments') }} as segments
    on searches.query = segments.query and searches.half = segments.half
where searches.span = 'period'
group by segments.query, segments.half, segments.segment, searches.cohort
