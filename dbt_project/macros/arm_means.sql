{# The window's totals and smoothed means by query and arm, of the cells that meet `where`. #}
{% macro arm_means(where='true') -%}
    {%- set smoothed_searches = '(sum(searches) + ' ~ setting('smoothing') ~ ')' -%}
    select
        query,
        learned_query,
        arm,
        cast(sum(searches) as bigint) as searches,
        cast(sum(conversions) as bigint) as conversions,
        cast(sum(revenue) as decimal(38, 6)) as revenue,
        cast(sum(conversions) as double) / {{ smoothed_searches }} as mean_conversion,
        cast(sum(revenue) as double) / {{ smoothed_searches }} as mean_revenue
    from (
        select *, coalesce(folded_query, query) as learned_query
        from {{ history(ref('fct_hourly_cells')) }}
    ) as cells
    where {{ in_window('search_hour') }} and {{ where }}
    group by query, learned_query, arm
{%- endmacro %}
