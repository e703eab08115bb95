{% set amounts = metrics() | map(attribute='lake_column') | list %}
{% set reach = setting('outcome_reach_hours') %}

with

outcome_rows as (
    select outcome_rows.*
    from {{ ref('stg_outcomes') }} as outcome_rows
    anti join {{ ref('int_restated_events') }} as restated
        on
            outcome_rows.event_id = restated.event_id
            and outcome_rows.happened_hour = restated.happened_hour
    where {{ in_build_hours('outcome_rows.happened_hour') }}
),

-- The latest row is the event. Values settle a tie, since the order of arrival must not.
ranked as (
    select
        *,
        row_number() over (
            partition by event_id
            order by
                happened_at_micros desc, {{ amounts | join(' desc, ') }} desc, search_id desc,
                is_sponsored desc nulls last, app_id desc nulls last
        ) as recency
    from outcome_rows
    where event_id is not null
),

outcomes as (
    select * from ranked
    where recency = 1
    union all
    select distinct
        *,
        1 as recency
    from outcome_rows
    where event_id is null
),

searches as (
    select
        search_id,
        {{ micros_from_timestamp('searched_at') }} as searched_at_micros,
        search_hour,
        user_id
    from {{ history(ref('int_searches')) }}
    where {{ in_build_hours('search_hour', before=reach, after=1) }}
),

-- An id may be used again, so an outcome goes to the latest search with its id before it.
matched as (
    select
        outcomes.*,
        max({{ struct_of([
            'searches.searched_at_micros', 'searches.search_hour', 'searches.user_id'
        ]) }}) as found
    from searches
    right join outcomes  -- noqa: CV08
        on
            searches.search_id = outcomes.search_id
            and searches.searched_at_micros
            <= outcomes.happened_at_micros + {{ setting('clock_skew_micros') }}
            and outcomes.happened_hour < searches.search_hour + {{ reach }}
    group by all
)

select
    matched.happened_hour,
    cast(matched.found.search_hour as int) as search_hour,
    matched.search_id,
    matched.found.user_id,
    matched.happened_at_micros - matched.found.searched_at_micros
    <= {{ micros_from_hour(setting('attribution_hours')) }} as is_credited,
    {% for amount in amounts %}
        matched.{{ amount }},
    {% endfor %}
    matched.is_sponsored,
    matched.app_id
from matched
-- Sorted ids take much less room in Parquet.
order by matched.happened_hour, matched.search_id
