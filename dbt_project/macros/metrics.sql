{#
    The metrics that elaal.metrics declares. Each has a `lake_column` of whole numbers, which are
    millionths if it `is_money`, and a `total_column` in the models of searches and of their sums.
#}
{% macro metrics() %}
    {{ return(input_rows('metrics', 'place, lake_column, total_column, is_money')) }}
{% endmacro %}

{# Converts an amount in the lake's units to the type of the metric's total. #}
{% macro total_from_lake(metric, amount) -%}
    {{ money_from_micros(amount) if metric.is_money else 'cast(' ~ amount ~ ' as bigint)' }}
{%- endmacro %}

{# Gives an amount the type of one search's or one user's total. #}
{% macro as_total(metric, amount) -%}
    {{ money(amount) if metric.is_money else 'cast(' ~ amount ~ ' as bigint)' }}
{%- endmacro %}

{% macro metric_columns(table) -%}
    {%- for metric in metrics() -%}
        {{ table }}.{{ metric.total_column }}{{ ', ' if not loop.last }}
    {%- endfor -%}
{%- endmacro %}

{# Each metric's sum over searches. #}
{% macro metric_totals() -%}
    {%- for metric in metrics() -%}
        {%- set name = metric.total_column -%}
        {{ as_total(metric, 'sum(' ~ name ~ ')') }} as {{ name }}{{ ', ' if not loop.last }}
    {%- endfor -%}
{%- endmacro %}

{# Each metric's sum and sum of squares, and the product that the reward's variance needs. #}
{% macro metric_moments() -%}
    {%- for metric in metrics() -%}
        {{ moments_of(metric.total_column, metric.is_money) }},
    {% endfor -%}
    {{ reward_product() }}
{%- endmacro %}

{# The same of the reward's two metrics alone. #}
{% macro reward_moments() -%}
    {{ moments_of('conversions', false) }},
    {{ moments_of('revenue', true) }},
    {{ reward_product() }}
{%- endmacro %}

{% macro moments_of(name, is_money) -%}
    {%- if is_money -%}
        cast(sum({{ name }}) as decimal(38, 6)) as {{ name }},
        {{ sums_of_products(name, name, name ~ '_squared') }}
    {%- else -%}
        cast(sum({{ name }}) as bigint) as {{ name }},
        cast(sum({{ square_of_count(name) }}) as decimal(38, 0)) as {{ name }}_squared
    {%- endif -%}
{%- endmacro %}

{% macro reward_product() -%}
    cast(sum(revenue * conversions) as decimal(38, 6)) as conversions_times_revenue
{%- endmacro %}
