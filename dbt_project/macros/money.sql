{# Money is decimal throughout, so that no sum depends on row order, threads or engine. #}

{# One search's or one user's revenue. Eighteen digits keep its products exact on both engines. #}
{% macro money(amount) -%}
    cast({{ amount }} as decimal(18, 6))
{%- endmacro %}


{# Totals of the `conversions` and `revenue` columns, and of their squares and product. #}
{% macro outcome_moments() -%}
    cast(sum(conversions) as bigint) as conversions,
    cast(sum(revenue) as decimal(38, 6)) as revenue,
    cast(sum(cast(conversions as bigint) * conversions) as bigint) as conversions_squared,
    cast(sum({{ exact_product('revenue', 'revenue') }}) as decimal(38, 12)) as revenue_squared,
    cast(sum({{ exact_product('revenue', 'conversions') }}) as decimal(38, 6))
        as conversions_times_revenue
{%- endmacro %}


{# DuckDB keeps a product of 18-digit decimals at 18 digits, and fails if it overflows them. #}
{% macro exact_product(amount, factor) -%}
    cast({{ amount }} as decimal(19, 6)) * {{ factor }}
{%- endmacro %}


{% macro money_from_micros(micros) -%}
    {{ money('cast(' ~ micros ~ ' as decimal(18, 0)) * 0.000001') }}
{%- endmacro %}
