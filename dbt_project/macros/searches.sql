{# A search is known by its hour, its id and its user, since ids may be used again. #}
{% macro same_search(left, right) -%}
    {{ left }}.search_hour = {{ right }}.search_hour
    and {{ left }}.search_id = {{ right }}.search_id
    and {{ left }}.user_id = {{ right }}.user_id
{%- endmacro %}

{# A column of `searches` plus that of any `outcomes`. Refunds take no search below 0. #}
{% macro search_total(column, has_outcomes) -%}
    greatest(
        coalesce(searches.{{ column }}, 0)
        {%- if has_outcomes %} + coalesce(outcomes.{{ column }}, 0){% endif %},
        0
    )
{%- endmacro %}

{# Of a table with a row for each user and cohort, the users who have several rows. #}
{% macro users_in_two_cohorts(users) -%}
    select user_id
    from {{ users }}
    -- Whoever is in two cohorts is among the few users outside the largest.
    where user_id in (
        select few.user_id from {{ users }} as few
        where few.cohort != (
            select cohort from {{ users }} group by cohort order by count(*) desc, cohort limit 1
        )
    )
    group by user_id
    having count(*) > 1
{%- endmacro %}
