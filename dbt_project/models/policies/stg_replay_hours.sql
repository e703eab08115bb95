{{ config(materialized='view', tags=['replay']) }}

{% if is_snapshot_for('replay') %}
    -- depends_on: {{ ref('stg_settings') }}
    select
        search_hour,
        phase
    from {{ input_table('replay_hours', 'replay') }}
{% else %}
    -- depends_on: {{ source('replay', 'replay_hours') }}
    select
        0 as search_hour,
        0 as phase
    from {{ ref('stg_settings') }}
    where false
{% endif %}
