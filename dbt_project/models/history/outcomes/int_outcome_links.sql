{{ config(materialized='view') }}

{% set amounts = metrics() | map(attribute='lake_column') | join(', ') %}

select
    happened_hour as own_hour,
    search_hour as other_hour,
    cast(
        sum(cast(hash(search_id, user_id, is_credited, is_sponsored, {{ amounts }}) as decimal(28, 0)))
        as string
    ) as digest
from {{ ref('int_outcomes') }}
where search_hour is not null
group by happened_hour, search_hour
