{{ config(materialized='view', tags=['needs_outcomes']) }}

{% set latest = setting('attribution_hours') + setting('search_span_hours') %}

select * from {{ outcome_history() }}
where
    {{ in_build_hours('happened_hour', before=1, after=latest) }}
    and {{ in_build_hours('search_hour') }}
    and is_credited
