{{ config(materialized='view', tags=['replay']) }}

select
    searches.search_hour,
    searches.user_id,
    searches.query,
    {{ dimension_columns('searches') }}
    {% for metric in metrics() %}
        {{ counted(metric, 'searches.') }} as {{ metric.total_column }},
    {% endfor %}
    cohorts.ad_load as arm
from {{ history(ref('fct_searches')) }} as searches
inner join {{ ref('stg_cohorts') }} as cohorts on searches.cohort = cohorts.cohort
where cohorts.ad_load is not null and searches.query != ''
