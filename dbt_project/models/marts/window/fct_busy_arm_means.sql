{{ config(meta={'is_scratch': true}) }}

{% set min_searches = column_values(ref('stg_settings'), 'min_searches') or [0] %}
{% set is_in_window = in_window('search_hour') %}

with

busy as (
    select query_hash from {{ ref('fct_hourly_cells') }}
    where {{ is_in_window }}
    group by query_hash
    {% if 'pooled' in column_values(ref('stg_settings'), 'policy') %}
        order by cast(sum(searches) as bigint) desc, query_hash asc
        limit {{ 2 * var('pooled_queries') }}
    {% else %}
        having 2 * sum(searches) >= {{ min_searches[0] | int }}
    {% endif %}
),

cells as (
    select * from {{ ref('fct_hourly_cells') }}
    where {{ is_in_window }} and query_hash in (select busy.query_hash from busy)
)

{{ arm_means() }}
