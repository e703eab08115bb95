{{ config(tags=['evidence']) }}

with

-- Each adaptive cohort is set against the static ones, without the other.
searches as (
    select
        adaptive.cohort,
        searches.query,
        searches.realised_ad_load,
        searches.search_hour,
        searches.is_adaptive,
        {{ metric_columns('searches') }}
    from {{ ref('int_period_searches') }} as searches
    cross join {{ ref('stg_cohorts') }} as adaptive
    where adaptive.is_adaptive and (searches.cohort = adaptive.cohort or not searches.is_adaptive)
),

strata as (
    select
        cohort,
        query,
        realised_ad_load,
        count(*) as searches,
        count(*) filter (where is_adaptive) as adaptive_searches,
        {% for metric in metrics() %}
            {% set name = metric.total_column %}
            {{ sum_of(metric, 'if(is_adaptive, ' ~ name ~ ', 0)') }} as adaptive_{{ name }},
        {% endfor %}
        {{ metric_totals() }}
    from searches
    group by cohort, query, realised_ad_load, search_hour
    -- A lone search is fitted exactly by its own effect, and is not counted.
    having count(*) > 1
)

select
    cohort,
    query,
    realised_ad_load,
    cast(sum(searches) as bigint) as searches,
    {% for name in metrics() | map(attribute='total_column') %}
        {% set contrast %}
            cast(adaptive_{{ name }} as double) * searches
            - cast({{ name }} as double) * adaptive_searches
        {% endset %}
        {{ sum_of_fractions(contrast, 'searches') }} as {{ name }},
    {% endfor %}
    {{ sum_of_fractions('adaptive_searches * (searches - adaptive_searches)', 'searches') }}
        as scatter
from strata
group by cohort, query, realised_ad_load
