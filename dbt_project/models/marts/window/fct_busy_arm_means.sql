{{ config(meta={'is_scratch': true}) }}

{% set min_searches = column_values(ref('stg_settings'), 'min_searches') or [0] %}
{% set is_in_window = in_window('search_hour') %}
{% set most = 2 * var('pooled_queries') %}

with

volumes as (
    select
        query_hash,
        cast(sum(searches) as bigint) as searches
    from {{ ref('fct_hourly_cells') }}
    where {{ is_in_window }}
    group by query_hash
),

busy as (
    select volumes.query_hash from volumes
    {% if 'pooled' in column_values(ref('stg_settings'), 'policy') %}
        -- Most queries are searched once, and ranking those takes as long as all the rest.
        where
            volumes.searches > 1
            or (select count(*) from volumes as repeated where repeated.searches > 1) < {{ most }}
        order by volumes.searches desc, volumes.query_hash asc
        limit {{ most }}
    {% else %}
        -- Half of what the policy needs, so that the gates also find a query that has just left.
        where 2 * volumes.searches >= {{ min_searches[0] | int }}
    {% endif %}
),

cells as (
    select * from {{ ref('fct_hourly_cells') }}
    where {{ is_in_window }} and query_hash in (select busy.query_hash from busy)
)

-- Adds up `cells` by query and arm, and puts the means beside those sums.
{{ arm_means() }}
