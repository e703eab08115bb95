{{ config(materialized='view') }}

{% set amounts = metrics() | map(attribute='lake_column') | join(', ') %}
{% set bearing_on_totals = 'search_id, user_id, is_credited, is_sponsored, ' ~ amounts %}

select
    happened_hour as own_hour,
    search_hour as other_hour,
    cast(sum(cast(hash({{ bearing_on_totals }}) as decimal(28, 0))) as string) as digest
from {{ ref('int_outcomes') }}
where search_hour is not null
group by happened_hour, search_hour
