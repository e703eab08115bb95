{{ config(tags=['needs_outcomes']) }}

{% set learned = learned_metrics() %}
{% set summed = metrics('has_products') %}

with

cohorts as (
    select * from {{ ref('stg_cohorts') }}
),

hourly as (
    select
        outcomes.search_hour,
        outcomes.search_id,
        outcomes.user_id,
        {% for metric in summed %}
            {{ total_from_lake(metric, wide_sum(lake_amount(metric, 'outcomes'))) }}
                as {{ metric.total_column }},
        {% endfor %}
        outcomes.happened_hour
    from {{ outcome_history() }} as outcomes
    where outcomes.is_credited
    group by outcomes.search_hour, outcomes.search_id, outcomes.user_id, outcomes.happened_hour
),

running as (
    select
        hourly.*,
        counted.query,
        counted.arm,
        {% for name in summed | map(attribute='total_column') %}
            searches.{{ name }} + sum(hourly.{{ name }}) over so_far as net_{{ name }},
        {% endfor %}
        coalesce(counted.arm = own.ad_load, false) as is_static
    from hourly
    inner join {{ history(ref('fct_searches')) }} as counted
        on {{ same_search('hourly', 'counted') }}
    inner join {{ history(ref('int_searches')) }} as searches
        on {{ same_search('hourly', 'searches') }}
    inner join cohorts as own on counted.cohort = own.cohort
    where counted.query != '' and counted.arm in (select arms.ad_load from cohorts as arms)
    window so_far as (
        partition by hourly.search_hour, hourly.search_id, hourly.user_id
        order by hourly.happened_hour
    )
),

totals as (
    select
        {% for metric in summed %}
            {% set name = metric.total_column %}
            {{ as_total(metric, 'greatest(net_%s - %s, 0)' | format(name, name)) }}
                as before_{{ name }},
            {{ as_total(metric, 'greatest(net_%s, 0)' | format(name)) }} as after_{{ name }},
        {% endfor %}
        running.*
    from running
),

-- A search's totals as `fct_hourly_cells` counts them, before and after that hour's outcomes.
steps as (
    select
        {% for metric in learned %}
            {% set name = metric.total_column %}
            {{ as_total(metric, as_learned(metric, 'totals.before_')) }} as had_{{ name }},
            {{ as_total(metric, as_learned(metric, 'totals.after_')) }} as has_{{ name }},
        {% endfor %}
        totals.*
    from totals
    cross join {{ ref('stg_settings') }} as settings
)

select
    search_hour,
    happened_hour,
    query,
    nullif({{ folded('query') }}, query) as folded_query,
    {% for metric in learned %}
        {% set name, events = metric.total_column, metric.events_column %}
        {% set had, has = 'had_' ~ name, 'has_' ~ name %}
        {% set new_events = 'if(' ~ has ~ ' > 0, 1, 0) - if(' ~ had ~ ' > 0, 1, 0)' %}
        {{ sum_of(metric, has ~ ' - ' ~ had) }} as {{ name }},
        {{ sum_of(metric, 'if(is_static, ' ~ has ~ ' - ' ~ had ~ ', 0)') }} as static_{{ name }},
        {% if metric.is_whole %}
            cast(sum({{ square_of_count(has) }} - {{ square_of_count(had) }}) as decimal(38, 0))
                as {{ name }}_squared,
        {% else %}
            cast(sum({{ new_events }}) as bigint) as {{ events }},
            {{ sum_of_small_products(has, has) }} - {{ sum_of_small_products(had, had) }}
                as {{ name }}_squared,
            {{ sum_of_large_products(has, has) }} - {{ sum_of_large_products(had, had) }}
                as large_{{ name }}_squared,
        {% endif %}
        {% if metric.is_declared %}
            cast(sum(if(is_static, {{ new_events }}, 0)) as bigint) as static_{{ events }},
        {% endif %}
    {% endfor %}
    arm
from steps
group by search_hour, happened_hour, query, arm
order by search_hour
