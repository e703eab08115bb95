{{ config(tags=['bi'], pre_hook='{{ add_own_columns_to_contract(by_context=true) }}') }}

{% set all_searches = history(ref('fct_searches')) %}
{% do source('bi', 'kept_hours') %}

with

{% for dimension in dimensions() %}
    common_{{ loop.index }} as (
        select
            {{ dimension.value_column }} as value,
            count(*) as searches
        from {{ all_searches }}
        group by {{ dimension.value_column }}
        having {{ has_enough_users() }}
    ),

    named_{{ loop.index }} as (
        select value from common_{{ loop.index }}
        order by searches desc, {{ hash_of('value') }} asc
        limit 200
    ),
{% endfor %}

hours as (
    {% if is_snapshot_for('report') %}
        select
            search_hour,
            day_number,
            {{ timestamp_from_micros('starts_at_micros') }} as starts_at,
            {{ timestamp_from_micros('ends_at_micros') }} as ends_at
        from {{ input_table('kept_hours', 'bi') }}
    {% else %}
        -- Outside `elaal report`, that model has every hour, in days of UTC.
        select * from {{ ref('int_report_hours') }}
    {% endif %}
),

days as (
    select
        day_number,
        min(search_hour) as first_hour
    from hours
    group by day_number
)

-- depends_on: {{ ref('int_report_hours') }}
select
    date '1970-01-01' + days.day_number as day,
    searches.cohort,
    searches.arm as ad_load,
    {% for dimension in dimensions() %}
        if(
            searches.{{ dimension.value_column }} != '',
            coalesce(named_{{ loop.index }}.value, 'OTHER'),
            null
        ) as {{ adapter.quote(dimension.name) }},
    {% endfor %}
    count(*) as searches,
    {{ public_totals('searches', 'min(days.first_hour)') }}
from {{ all_searches }} as searches
inner join hours
    on
        searches.search_hour = hours.search_hour
        and searches.searched_at >= hours.starts_at
        and searches.searched_at < hours.ends_at
inner join days on hours.day_number = days.day_number
{% for dimension in dimensions() %}
    left join named_{{ loop.index }}
        on searches.{{ dimension.value_column }} = named_{{ loop.index }}.value
{% endfor %}
group by all
