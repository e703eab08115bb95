{{ config(tags=['evidence']) }}

with

totals as (
    select
        searches.cohort,
        searches.user_id,
        {{ totals_and_offsets('searches', 'offsets') }}
    from {{ ref('int_verdict_searches') }} as searches
    left join {{ ref('int_query_offsets') }} as offsets
        on searches.query = offsets.query and searches.half = offsets.half
    group by searches.cohort, searches.user_id
),

users as (
    select
        cohort,
        count(*) over (partition by user_id) > 1 as is_also_elsewhere,
        {{ adjusted_totals() }}
    from totals
)

select
    cohort,
    {{ verdict_moments() }},
    count(*) filter (where is_also_elsewhere) as users_also_elsewhere
from users
group by cohort
