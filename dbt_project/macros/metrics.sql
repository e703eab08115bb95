{#
    The home's metrics. Each has a `lake_column` of whole numbers, which are millionths unless it
    `is_whole`, and a `total_column` in the models of searches and of their sums.
#}

{% macro metrics(where='true') %}
    {{ return(input_rows('metrics', '*', where)) }}
{% endmacro %}

{# Those that a policy learns: conversions, revenue, and any other in a reward. #}
{% macro learned_metrics() %}
    {{ return(metrics('is_learned')) }}
{% endmacro %}

{# The pairs whose products the variance of a reward needs, in the order of their names. #}
{% macro metric_pairs(where='has_products') %}
    {%- set learned, pairs = metrics(where) | sort(attribute='total_column'), [] -%}
    {%- for first in learned -%}
        {%- for second in learned[loop.index:] -%}
            {%- do pairs.append((first, second)) -%}
        {%- endfor -%}
    {%- endfor -%}
    {{ return(pairs) }}
{% endmacro %}

{# Converts an amount in the lake's units to the type of the metric's total. #}
{% macro total_from_lake(metric, amount) -%}
    {{ as_total(metric, amount) if metric.is_whole else money_from_micros(amount) }}
{%- endmacro %}

{# Gives an amount the type of one search's or one user's total. #}
{% macro as_total(metric, amount) -%}
    {{ 'cast(' ~ amount ~ ' as bigint)' if metric.is_whole else money(amount) }}
{%- endmacro %}

{# The sum of an amount over any number of searches. #}
{% macro sum_of(metric, amount) -%}
    cast(sum({{ amount }}) as {{ 'bigint' if metric.is_whole else 'decimal(38, 6)' }})
{%- endmacro %}

{% macro metric_columns(table) -%}
    {%- for metric in metrics() -%}
        {{ table }}.{{ metric.total_column }}{{ ', ' if not loop.last }}
    {%- endfor -%}
{%- endmacro %}

{# Each metric's sum over one user's searches. #}
{% macro user_totals() -%}
    {%- for metric in metrics() -%}
        {%- set name = metric.total_column -%}
        {{ as_total(metric, 'sum(' ~ name ~ ')') }} as {{ name }}{{ ', ' if not loop.last }}
    {%- endfor -%}
{%- endmacro %}

{% macro metric_totals() -%}
    {%- for metric in metrics() -%}
        {{ sum_of(metric, metric.total_column) }} as {{ metric.total_column }}{{ ', ' if not loop.last }}
    {%- endfor -%}
{%- endmacro %}

{# Each metric's sum and sum of squares, and the products that the reward's variance needs. #}
{% macro metric_moments() -%}
    {%- for metric in metrics() -%}
        {{ moments_of(metric) }},
    {% endfor -%}
    {%- for first, second in metric_pairs() -%}
        {%- set a, b = first.total_column, second.total_column -%}
        {%- if first.is_whole -%}
            {{ sum_of(second, b ~ ' * ' ~ a) }} as {{ a }}_times_{{ b }}
        {%- else -%}
            {{ sums_of_products(a, b, a ~ '_times_' ~ b) }}
        {%- endif -%}
        {{ ', ' if not loop.last }}
    {%- endfor -%}
{%- endmacro %}

{% macro moments_of(metric) -%}
    {%- set name = metric.total_column -%}
    {{ sum_of(metric, name) }} as {{ name }},
    {% if metric.is_whole -%}
        cast(sum({{ square_of_count(name) }}) as decimal(38, 0)) as {{ name }}_squared
    {%- else -%}
        {{ sums_of_products(name, name, name ~ '_squared') }}
    {%- endif -%}
{%- endmacro %}

{# The policy's reward, as a double, from a table with a column for each metric. #}
{% macro reward_of(table) -%}
    (
        {%- for metric in metrics('weight is not null') -%}
            cast('{{ metric.weight | float }}' as double) * cast({{ table }}.{{ metric.total_column }} as double)
            {{- ' + ' if not loop.last -}}
        {%- endfor -%}
    )
{%- endmacro %}
