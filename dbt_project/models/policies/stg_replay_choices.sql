{{ config(materialized='view', tags=['replay']) }}

{% if is_snapshot_for('replay') %}
    -- depends_on: {{ ref('stg_settings') }}
    select
        search_hour,
        query,
        {% for name in dimensions() | map(attribute='value_column') %}
            {{ name }},
        {% endfor %}
        arm,
        chosen_by,
        {% for metric in learned_metrics() %}
            usual_{{ metric.total_column }},
        {% endfor %}
        weight
    from {{ input_table('replay_choices', 'replay') }}
{% else %}
    -- depends_on: {{ source('replay', 'replay_choices') }}
    select
        0 as search_hour,
        '' as query,
        {% for name in dimensions() | map(attribute='value_column') %}
            '' as {{ name }},
        {% endfor %}
        0 as arm,
        cast(0 as bigint) as chosen_by,
        {% for metric in learned_metrics() %}
            cast(0 as double) as usual_{{ metric.total_column }},
        {% endfor %}
        cast(0 as double) as weight
    from {{ ref('stg_settings') }}
    where false
{% endif %}
