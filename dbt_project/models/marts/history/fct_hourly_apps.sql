{{ config(
    materialized='append_in_place',
    partition_by=['search_hour'],
    pre_hook="{{ clear_touched_hours() }}"
) }}

{% set is_touched = in_touched_hours('search_hour') %}
{% set search_outcomes = ref('int_search_outcomes') %}
{% set columns = 'search_hour, search_id, app_id, is_sponsored, conversion' %}

with

installs as (
    select {{ columns }} from {{ ref('int_listings') }}
    where {{ is_touched }} and conversion > 0
    {% if setting('has_outcomes') %}
        union all
        select {{ columns }} from {{ search_outcomes }}
        where {{ is_touched }} and is_credited
    {% endif %}
),

-- A reversal takes back no more than its search had installed of that app.
by_search as (
    select
        search_hour,
        search_id,
        app_id,
        greatest(sum(if(is_sponsored, conversion, 0)), 0) as ad_conversions,
        sum(conversion) as conversions
    from installs
    where app_id != ''
    group by search_hour, search_id, app_id
    having sum(conversion) > 0
),

searches as (
    select
        search_hour,
        search_id
    from {{ ref('fct_searches') }}
    where {{ is_touched }}
)

select
    by_search.app_id,
    cast(sum(least(by_search.ad_conversions, by_search.conversions)) as bigint) as ad_conversions,
    cast(sum(by_search.conversions) as bigint) as conversions,
    by_search.search_hour
from by_search
inner join searches
    on by_search.search_hour = searches.search_hour and by_search.search_id = searches.search_id
group by by_search.search_hour, by_search.app_id
