{# The three steps from searches to the sums that a verdict needs, each a list of columns. #}

{# One user's searches, and the sums of their outcomes and of their `int_query_offsets`. #}
{% macro totals_and_offsets(searches, offsets) -%}
    {%- for name in metrics() | map(attribute='total_column') -%}
        {{ money('sum(' ~ searches ~ '.' ~ name ~ ')') }} as {{ name }},
        {{ money('coalesce(sum(' ~ offsets ~ '.' ~ name ~ '), 0)') }} as {{ name }}_offset,
    {% endfor -%}
    cast(count(*) as int) as searches
{%- endmacro %}

{# The same user's totals, as they are and less the offsets. #}
{% macro adjusted_totals() -%}
    {%- for metric in metrics() -%}
        {%- set name = metric.total_column -%}
        {{ as_total(metric, name) }} as {{ name }},
        {{ money(name ~ ' - ' ~ name ~ '_offset') }} as adjusted_{{ name }},
    {% endfor -%}
    searches
{%- endmacro %}

{# Their sums, squares and products over users. #}
{% macro verdict_moments() -%}
    count(*) as users,
    {{ metric_moments() }},
    cast(sum(searches) as bigint) as searches,
    cast(sum(cast(searches as bigint) * searches) as bigint) as searches_squared
    {%- for name in metrics() | map(attribute='total_column') -%}
        {%- set outcome = 'adjusted_' ~ name -%},
        cast(sum({{ outcome }}) as decimal(38, 6)) as {{ outcome }},
        {{ sums_of_products(outcome, outcome, outcome ~ '_squared') }},
        cast(sum(searches * {{ outcome }}) as decimal(38, 6)) as searches_times_{{ outcome }}
    {%- endfor -%}
    {%- for first, second in metric_pairs() -%}
        {%- set a, b = first.total_column, second.total_column -%},
        {{ sums_of_products('adjusted_' ~ a, 'adjusted_' ~ b, 'adjusted_' ~ a ~ '_times_' ~ b) }}
    {%- endfor -%}
{%- endmacro %}
