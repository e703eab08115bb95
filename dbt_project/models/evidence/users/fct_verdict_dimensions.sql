{# A tag of its own, so that a report builds it only in a home with dimensions. #}
{{ config(tags=['evidence_by_dimension']) }}

with

searches_by_value as (
    select
        '' as dimension,
        '' as value,
        searches.*
    from {{ ref('int_verdict_searches') }} as searches
    where false
    {% for dimension in dimensions() %}
        union all
        select
            '{{ dimension.name }}' as dimension,
            coalesce(busiest.value, 'OTHER') as value,
            searches.*
        from {{ ref('int_verdict_searches') }} as searches
        left join ({{ busiest_values(dimension, ref('int_verdict_searches')) }}) as busiest
            on searches.{{ dimension.value_column }} = busiest.value
    {% endfor %}
),

totals as (
    select
        searches.dimension,
        searches.value,
        searches.cohort,
        {{ totals_and_offsets('searches', 'offsets') }}
    from searches_by_value as searches
    left join {{ ref('int_query_offsets') }} as offsets
        on searches.query = offsets.query and searches.half = offsets.half
    group by searches.dimension, searches.value, searches.cohort, searches.user_id
),

users as (
    select
        dimension,
        value,
        cohort,
        {{ adjusted_totals() }}
    from totals
)

select
    dimension,
    value,
    cohort,
    {{ verdict_moments() }}
from users
group by dimension, value, cohort
