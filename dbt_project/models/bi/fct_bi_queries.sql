{{ config(tags=['bi'], pre_hook='{{ add_own_columns_to_contract() }}') }}

with

-- Counting users takes far longer than counting searches, and most queries are searched once.
frequent as (
    select query from {{ ref('int_queries') }}
    where query != '' and searches >= {{ setting('min_searches') }}
),

busy as (
    select searches.query
    from {{ ref('int_period_searches') }} as searches
    semi join frequent on searches.query = frequent.query
    group by searches.query
    having {{ has_enough_users() }}
)

select
    searches.query,
    searches.cohort,
    searches.arm as ad_load,
    count(*) as searches,
    {{ public_totals('searches', 'min(bounds.first_hour)') }}
from {{ ref('int_period_searches') }} as searches
semi join busy on searches.query = busy.query
cross join {{ ref('int_period') }} as bounds
group by searches.query, searches.cohort, searches.arm
