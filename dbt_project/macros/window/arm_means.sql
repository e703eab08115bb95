{# Totals and smoothed means by query and arm, of the CTE `cells`. #}
{% macro arm_means() -%}
    select
        totals.*,
        totals.conversions / (totals.searches + settings.smoothing) as mean_conversion,
        cast(totals.revenue as double) / (totals.searches + settings.smoothing) as mean_revenue
    from (
        select
            query,
            query_hash,
            arm,
            cast(sum(searches) as bigint) as searches,
            cast(sum(conversions) as bigint) as conversions,
            cast(sum(revenue) as decimal(38, 6)) as revenue
        from cells
        group by query, query_hash, arm
    ) as totals
    cross join {{ ref('stg_settings') }} as settings
{%- endmacro %}
