{# The window's totals and smoothed means by query and arm, of the cells that meet `where`. #}
{% macro arm_means(where='true') -%}
    {%- set smoothed_searches = '(sum(searches) + ' ~ setting('smoothing') ~ ')' -%}
    select
        query,
        learned_query,
        arm,
        {% for metric in learned_metrics() %}
            {% set name = metric.total_column %}
            {{ sum_of(metric, name) }} as {{ name }},
            cast(sum({{ name }}) as double) / {{ smoothed_searches }}
                as mean_{{ 'conversion' if metric.is_whole else name }},
        {% endfor %}
        cast(sum(searches) as bigint) as searches
    from (
        select *, coalesce(folded_query, query) as learned_query
        from {{ history(ref('fct_hourly_cells')) }}
    ) as cells
    where {{ in_window('search_hour') }} and {{ where }}
    group by query, learned_query, arm
{%- endmacro %}
