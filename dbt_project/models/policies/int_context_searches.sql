{{ config(tags=['pooled'], materialized='view') }}

select
    searches.search_hour,
    {{ dimension_columns('searches') }}
    searches.arm,
    {% for metric in learned_metrics() %}
        {{ as_learned(metric, 'searches.') }} as {{ metric.total_column }},
    {% endfor %}
    {{ folded('searches.query') }} as learned_query
from {{ history(ref('fct_searches')) }} as searches
inner join {{ ref('stg_cohorts') }} as own
    on searches.cohort = own.cohort and searches.arm = own.ad_load
cross join {{ ref('stg_settings') }} as settings
