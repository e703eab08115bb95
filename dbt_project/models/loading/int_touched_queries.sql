{{ config(materialized='append_in_place') }}

{% set stored = stored_searches() %}
{% set is_excluded = in_pending_exclusions('search_hour') %}
-- depends_on: {{ ref('int_logged_searches') }}
-- depends_on: {{ ref('int_touched_searches') }}

{% if stored %}
    with

    stored as not materialized (
        select * from {{ stored }}
        where {{ in_touched_hours('search_hour') }}
    ),

    whole_hours as (
        select search_hour from {{ ref('int_touched_hours') }}
        where {{ is_excluded }} or search_hour not in (select stored.search_hour from stored)
    ),

    -- A search that is read again may have had another query or user before, or may now be gone.
    reread as (
        select
            search_hour,
            user_hash,
            query
        from {{ stored }}
        where {{ is_touched_search('is_reread') }}
    ),

    changed as (
        select
            search_hour,
            user_hash,
            query,
            is_reread
        from {{ ref('int_logged_searches') }}
        where search_hour not in (select whole_hours.search_hour from whole_hours)
        union all
        select
            *,
            true as is_reread
        from reread
    )

    select
        search_hour,
        cast(null as string) as query
    from whole_hours
    union distinct
    select
        search_hour,
        query
    from changed
    union distinct
    -- One search more or less can decide whether its user is a bot, and so whether the rest count.
    select
        stored.search_hour,
        stored.query
    from stored
    semi join changed
        on
            stored.search_hour = changed.search_hour and stored.user_hash = changed.user_hash
            and changed.is_reread
{% else %}
    select
        search_hour,
        cast(null as string) as query
    from {{ ref('int_touched_hours') }}
{% endif %}
