{% set most = setting('busiest_queries') %}

with

volumes as (
    select
        coalesce(folded_query, query) as learned_query,
        cast(sum(searches) as bigint) as searches
    from {{ history(ref('fct_hourly_cells')) }}
    where {{ in_window('search_hour') }}
    group by learned_query
),

-- Twice the queries, or half the searches, so that the gates also find one that has just left.
busy as (
    select volumes.learned_query from volumes
    {% if most %}
        -- Most queries are searched once, and ranking those takes as long as all the rest.
        where
            volumes.searches > 1
            or (select count(*) from volumes as repeated where repeated.searches > 1) < {{ 2 * most }}
        order by volumes.searches desc, {{ hash_of('volumes.learned_query') }} asc
        limit {{ 2 * most }}
    {% else %}
        where 2 * volumes.searches >= {{ setting('min_searches') }}
    {% endif %}
)

{{ arm_means(where='learned_query in (select busy.learned_query from busy)') }}
