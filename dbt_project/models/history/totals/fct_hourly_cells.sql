{% set learned = learned_metrics() %}

with

cohorts as (
    select * from {{ ref('stg_cohorts') }}
),

searches as (
    select
        searches.search_hour,
        searches.query,
        searches.arm,
        {% for metric in learned %}
            {{ as_learned(metric, 'searches.') }} as {{ metric.total_column }},
        {% endfor %}
        {% if discounts_capped_revenue() %}
            -- The auction expects capped revenue too, so its hint would favour more ads.
            {{ money('null') }} as expected_revenue,
        {% else %}
            -- It is only a hint, so its square need not allow for more than one row may hold.
            if(searches.expected_revenue > 1000000000, 1000000000, searches.expected_revenue)
                as expected_revenue,
        {% endif %}
        searches.arm = own.ad_load as is_static
    from {{ ref('fct_searches') }} as searches
    inner join cohorts as own on searches.cohort = own.cohort
    cross join {{ ref('stg_settings') }} as settings
    where searches.query != '' and searches.arm in (select arms.ad_load from cohorts as arms)
)

select
    search_hour,
    query,
    nullif({{ folded('query') }}, query) as folded_query,
    arm,
    count(*) as searches,
    count(*) filter (where is_static) as static_searches,
    {% for metric in learned %}
        {% set name, events = metric.total_column, metric.events_column %}
        {{ moments_of(metric) }},
        {{ sum_of(metric, 'if(is_static, ' ~ name ~ ', 0)') }} as static_{{ name }},
        {% if not metric.is_whole %}
            count(*) filter (where {{ name }} > 0) as {{ events }},
        {% endif %}
        {% if metric.is_declared %}
            count(*) filter (where {{ name }} > 0 and is_static) as static_{{ events }},
        {% endif %}
    {% endfor %}
    count(expected_revenue) as searches_with_expected_revenue,
    cast(sum(expected_revenue) as decimal(38, 6)) as expected_revenue,
    cast(sum({{ exact_product('expected_revenue', 'expected_revenue') }}) as decimal(38, 12))
        as expected_revenue_squared,
    cast(sum(if(is_static, expected_revenue, null)) as decimal(38, 6)) as static_expected_revenue
from searches
group by search_hour, query, arm
