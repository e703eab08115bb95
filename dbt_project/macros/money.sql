{#
    Money, like any metric but conversions, is decimal throughout, so that no sum depends on row
    order, threads or engine. The types hold the sums of a billion rows that all have the greatest
    amount that a row may have.
#}

{# One search's or one user's amount. #}
{% macro money(amount) -%}
    cast({{ amount }} as decimal(24, 6))
{%- endmacro %}


{% macro money_from_micros(micros) -%}
    {{ money('cast(' ~ micros ~ ' as decimal(24, 0)) * 0.000001') }}
{%- endmacro %}


{# A sum of the lake's amounts, which Spark would otherwise keep in 64 bits. #}
{% macro wide_sum(amount) -%}
    sum(cast({{ amount }} as decimal(18, 0)))
{%- endmacro %}

{% macro square_of_count(count) -%}
    cast({{ count }} as decimal(19, 0)) * cast({{ count }} as decimal(18, 0))
{%- endmacro %}


{#
    Products of two amounts can need 50 digits, and a decimal has 38. So they are summed in two
    parts: exactly where both amounts are under 100,000,000, and otherwise in whole units.
#}
{% macro sum_of_small_products(first, second) -%}
    cast(sum(if({{ are_small(first, second) }}, {{ exact_product(first, second) }}, 0))
        as decimal(38, 12))
{%- endmacro %}


{% macro sum_of_large_products(first, second) -%}
    cast(sum(if(
        {{ are_small(first, second) }},
        0,
        cast(cast({{ first }} as double) * cast({{ second }} as double) as decimal(38, 0))
    )) as decimal(38, 0))
{%- endmacro %}


{# Both parts as columns. The name of the second starts with `large_`. #}
{% macro sums_of_products(first, second, name) -%}
    {{ sum_of_small_products(first, second) }} as {{ name }},
    {{ sum_of_large_products(first, second) }} as large_{{ name }}
{%- endmacro %}


{% macro are_small(first, second) -%}
    abs({{ first }}) < 100000000{% if second != first %} and abs({{ second }}) < 100000000{% endif %}
{%- endmacro %}


{# These widths make both engines keep all twelve decimals. #}
{% macro exact_product(first, second) -%}
    cast({{ first }} as decimal(19, 6)) * cast({{ second }} as decimal(18, 6))
{%- endmacro %}
