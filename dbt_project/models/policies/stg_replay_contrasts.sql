{{ config(materialized='view', tags=['replay']) }}

{% if is_snapshot_for('replay') %}
    -- depends_on: {{ ref('stg_settings') }}
    select
        contrast,
        policy_bit,
        against_bit
    from {{ input_table('replay_contrasts', 'replay') }}
{% else %}
    -- depends_on: {{ source('replay', 'replay_contrasts') }}
    select
        0 as contrast,
        cast(0 as bigint) as policy_bit,
        cast(0 as bigint) as against_bit
    from {{ ref('stg_settings') }}
    where false
{% endif %}
