{{ config(tags=['searches']) }}

-- depends_on: {{ source('lake', 'log_rows') }}
select
    search_id,
    user_id,
    shown_at_micros,
    shown_hour,
    query,
    cohort as cohort_key,
    ad_load,
    position,
    is_sponsored,
    app_id,
    {% for metric in metrics() %}
        {{ metric.lake_column }},
    {% endfor %}
    {% for name in dimensions() | map(attribute='value_column') %}
        coalesce({{ name }}, '') as {{ name }},
    {% endfor %}
    ad_conversion,
    expected_revenue_micros,
    brand_on
from {{ lake_files('searches', where=near_build_hours('hour')) }}
