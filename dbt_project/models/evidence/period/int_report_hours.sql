{{ config(tags=['evidence']) }}

{% do source('report', 'report_hours') %}

with

{% if is_snapshot_for('report') %}
    hours as (
        select * from {{ input_table('report_hours', 'report') }}
    )
{% else %}
    -- Outside `elaal report`, the period is the last 28 days of data in UTC.
    days as (
        select distinct
            search_hour,
            cast(floor(search_hour / 24) as int) as day_number
        from {{ history(ref('fct_hourly_traffic')) }}
        where cohort != 'OUT'
    ),

    hours as (
        select
            search_hour,
            day_number,
            if(day_number > max(day_number) over () - 28, 'period', 'history') as span,
            true as is_in_verdict,
            {{ micros_from_hour('search_hour') }} as starts_at_micros,
            {{ micros_from_hour('search_hour + 1') }} as ends_at_micros
        from days
    )
{% endif %}

-- depends_on: {{ ref('fct_hourly_traffic') }}
select
    search_hour,
    day_number,
    span,
    is_in_verdict,
    {{ timestamp_from_micros('starts_at_micros') }} as starts_at,
    {{ timestamp_from_micros('ends_at_micros') }} as ends_at
from hours
