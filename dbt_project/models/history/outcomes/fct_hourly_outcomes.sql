{{ config(materialized='view') }}

select
    happened_hour,
    count(*) filter (where is_credited) as credited,
    count(*) filter (where not is_credited) as late,
    count(*) filter (where search_hour is null) as unmatched,
    {% for metric in metrics() %}
        count(*) filter (where {{ metric.lake_column }} > 0) as with_{{ metric.total_column }},
        count(*) filter (where {{ metric.lake_column }} > 0 and is_credited)
            as credited_with_{{ metric.total_column }},
    {% endfor %}
    count(*) filter (where is_by_user) as by_user,
    count(*) filter (where is_by_user and search_hour is null) as unmatched_by_user
from {{ ref('int_outcomes') }}
group by happened_hour
