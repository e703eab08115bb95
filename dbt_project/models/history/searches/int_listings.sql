-- A shallow listing without any amount only needs counting, which `int_search_rows` does at a
-- small part of this cost.
select
    search_hour,
    search_id,
    search_user_id as user_id,
    position,
    max(app_id) as app_id,
    bool_or(is_sponsored) as is_sponsored,
    {% for metric in metrics() %}
        max({{ metric.lake_column }}) as {{ metric.lake_column }},
    {% endfor %}
    max(expected_revenue_micros) as expected_revenue_micros
from {{ ref('int_log_rows') }}
where
    position is not null
    and (
        position > {{ var('shallow_positions') }}
        {% for metric in metrics() %}
            or {{ metric.lake_column }} > 0
        {% endfor %}
        or expected_revenue_micros > 0
    )
group by search_hour, search_id, search_user_id, position
