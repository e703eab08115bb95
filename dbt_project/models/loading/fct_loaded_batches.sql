{{ config(post_hook=[
    "{{ clear_pending_batches(ref('int_search_sightings'), standing=false) }}",
    "{{ clear_pending_batches(ref('int_outcome_rows'), standing=false) }}",
    "truncate table {{ ref('int_touched_queries') }}",
    "truncate table {{ ref('int_pending_batches') }}"
]) }}

-- Progress is recorded last, once these models and their tests have succeeded.
-- depends_on: {{ ref('fct_hourly_digests') }}
-- depends_on: {{ ref('fct_hourly_outcomes') }}
-- depends_on: {{ ref('fct_hourly_traffic') }}
-- depends_on: {{ ref('fct_outcome_delays') }}

select
    batch_id,
    holds,
    first_hour,
    last_hour
from {{ ref('stg_batches') }}
