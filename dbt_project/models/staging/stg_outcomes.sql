{{ config(tags=['outcomes']) }}

-- depends_on: {{ source('lake', 'outcome_rows') }}
select
    search_id,
    nullif(event_id, '') as event_id,
    happened_at_micros,
    happened_hour,
    {% for metric in metrics() %}
        coalesce({{ metric.lake_column }}, 0) as {{ metric.lake_column }},
    {% endfor %}
    is_sponsored,
    app_id
from {{ lake_files('outcomes') }}
