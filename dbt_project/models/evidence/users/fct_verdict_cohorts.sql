{{ config(tags=['evidence']) }}

{% set names = metrics() | map(attribute='total_column') | list %}

with

totals as (
    select
        searches.cohort,
        searches.user_id,
        {% for name in names %}
            {{ money('sum(searches.' ~ name ~ ')') }} as {{ name }},
            {{ money('coalesce(sum(offsets.' ~ name ~ '), 0)') }} as {{ name }}_offset,
        {% endfor %}
        cast(count(*) as int) as searches
    from {{ ref('int_verdict_searches') }} as searches
    left join {{ ref('int_query_offsets') }} as offsets
        on searches.query = offsets.query and searches.half = offsets.half
    group by searches.cohort, searches.user_id
),

users as (
    select
        cohort,
        count(*) over (partition by user_id) > 1 as is_also_elsewhere,
        {% for metric in metrics() %}
            {% set name = metric.total_column %}
            {{ as_total(metric, name) }} as {{ name }},
            {{ money(name ~ ' - ' ~ name ~ '_offset') }} as adjusted_{{ name }},
        {% endfor %}
        searches
    from totals
)

select
    cohort,
    count(*) as users,
    {{ metric_moments() }},
    cast(sum(searches) as bigint) as searches,
    cast(sum(cast(searches as bigint) * searches) as bigint) as searches_squared,
    {% for name in names %}
        {% set outcome = 'adjusted_' ~ name %}
        cast(sum({{ outcome }}) as decimal(38, 6)) as {{ outcome }},
        {{ sums_of_products(outcome, outcome, outcome ~ '_squared') }},
        cast(sum(searches * {{ outcome }}) as decimal(38, 6)) as searches_times_{{ outcome }},
    {% endfor %}
    {% for first, second in metric_pairs() %}
        {% set a, b = first.total_column, second.total_column %}
        {{ sums_of_products('adjusted_' ~ a, 'adjusted_' ~ b, 'adjusted_' ~ a ~ '_times_' ~ b) }},
    {% endfor %}
    count(*) filter (where is_also_elsewhere) as users_also_elsewhere
from users
group by cohort
