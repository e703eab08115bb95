{{ config(materialized='view', tags=['replay']) }}

{% if is_snapshot_for('replay') %}
    -- depends_on: {{ ref('stg_settings') }}
    select
        search_hour,
        query,
        arm,
        chosen_by,
        weight,
        usual_conversion,
        usual_revenue
    from {{ input_table('replay_choices', 'replay') }}
{% else %}
    -- depends_on: {{ source('replay', 'replay_choices') }}
    select
        0 as search_hour,
        '' as query,
        0 as arm,
        cast(0 as bigint) as chosen_by,
        cast(0 as double) as weight,
        cast(0 as double) as usual_conversion,
        cast(0 as double) as usual_revenue
    from {{ ref('stg_settings') }}
    where false
{% endif %}
