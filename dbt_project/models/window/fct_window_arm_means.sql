{{ config(materialized='view', tags=['window']) }}

select
    cells.query,
    coalesce(cells.folded_query, cells.query) as learned_query,
    cells.arm,
    cast(sum(cells.searches) as bigint) as searches,
    cast(sum(cells.conversions) as bigint) as conversions,
    cast(sum(cells.revenue) as decimal(38, 6)) as revenue,
    sum(cells.conversions) / (sum(cells.searches) + {{ setting('smoothing') }}) as mean_conversion,
    cast(sum(cells.revenue) as double) / (sum(cells.searches) + {{ setting('smoothing') }})
        as mean_revenue
from {{ history(ref('fct_hourly_cells')) }} as cells
where {{ in_window('cells.search_hour') }}
group by cells.query, learned_query, cells.arm
