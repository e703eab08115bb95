{#
    Those in the CTE `users` who have rows in two cohorts. Only one cohort is adaptive, so they are
    all among the few users of the others.
#}
{% macro users_in_two_cohorts() -%}
    select user_id
    from users
    where user_id in (select few.user_id from users as few where not few.is_adaptive)
    group by user_id
    having count(*) > 1
{%- endmacro %}
