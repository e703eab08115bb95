{# How far revenue counts, where campaigns at their budget paid some of it. #}

{# A row's amount in the lake's units. The lake holds capped revenue, and totals hold the rest. #}
{% macro lake_amount(metric, table) -%}
    {%- if metric.total_column == 'metric_uncapped_revenue' -%}
        coalesce({{ table }}.revenue_micros, 0) -
    {% endif -%}
    coalesce({{ table }}.{{ metric.lake_column }}, 0)
{%- endmacro %}

{# Whether logs have `capped_revenue`, and the reward counts less than all of it. #}
{% macro discounts_capped_revenue() %}
    {%- set is_logged = metrics("total_column = 'metric_uncapped_revenue'") | length > 0 -%}
    {{ return(is_logged and setting('capped_revenue_weight') < 1) }}
{% endmacro %}

{# A search's amount as far as the reward counts it, from columns that start with `prefix`. #}
{% macro counted(metric, prefix) -%}
    {%- if metric.total_column == 'revenue' and discounts_capped_revenue() -%}
        {%- set uncapped = 'least(%smetric_uncapped_revenue, %srevenue)' | format(prefix, prefix) -%}
        {%- set weight = 'cast(%.6f as decimal(7, 6))' | format(setting('capped_revenue_weight')) -%}
        {{ money('%s + %s * (%srevenue - %s)' | format(uncapped, weight, prefix, uncapped)) }}
    {%- else -%}
        {{ prefix }}{{ metric.total_column }}
    {%- endif -%}
{%- endmacro %}

{# The same, as a policy learns it. `least` passes over the null of no `max_revenue`. #}
{% macro as_learned(metric, prefix) -%}
    {%- set amount = counted(metric, prefix) -%}
    {{ 'least(' ~ amount ~ ', settings.max_revenue)' if metric.total_column == 'revenue' else amount }}
{%- endmacro %}
