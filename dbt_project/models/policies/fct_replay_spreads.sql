{{ config(tags=['replay']) }}

{% set names = learned_metrics() | map(attribute='total_column') | list %}
{% set pairs = metric_pairs('is_learned') %}

with

searches as (
    select
        searches.user_id,
        {% for name in names %}
            choices.weight * cast(searches.{{ name }} as double) as ipw_{{ name }},
            choices.weight * (cast(searches.{{ name }} as double) - choices.usual_{{ name }})
                as adjusted_{{ name }},
        {% endfor %}
        choices.chosen_by
    from {{ ref('int_static_searches') }} as searches
    inner join {{ ref('stg_replay_choices') }} as choices
        on
            searches.search_hour = choices.search_hour
            and searches.query = choices.query
            {% for name in ['arm'] + dimensions() | map(attribute='value_column') | list %}
                and searches.{{ name }} = choices.{{ name }}
            {% endfor %}
),

-- A search counts for the policy that chose its load and against the other; for both, it cancels.
signed as (
    select
        searches.*,
        contrasts.contrast,
        if((searches.chosen_by & contrasts.policy_bit) != 0, 1, 0)
        - if((searches.chosen_by & contrasts.against_bit) != 0, 1, 0) as side
    from searches
    cross join {{ ref('stg_replay_contrasts') }} as contrasts
),

users as (
    select
        contrast,
        {% for name in names %}
            sum(side * ipw_{{ name }}) as ipw_{{ name }},
            sum(side * adjusted_{{ name }}) as adjusted_{{ name }},
        {% endfor %}
        user_id
    from signed
    where side != 0
    group by contrast, user_id
)

select
    contrast,
    {% for name in names %}
        count(*) filter (where ipw_{{ name }} != 0) as users_with_{{ name }},
    {% endfor %}
    {% for estimator in ['ipw', 'adjusted'] %}
        {% for name in names %}
            {% set column = estimator ~ '_' ~ name %}
            sum({{ column }} * {{ column }}) as {{ column }}_squared,
        {% endfor %}
        {% for first, second in pairs %}
            {% set a, b = first.total_column, second.total_column %}
            sum({{ estimator }}_{{ a }} * {{ estimator }}_{{ b }})
                as {{ estimator }}_{{ a }}_times_{{ b }},
        {% endfor %}
    {% endfor %}
    count(*) as users
from users
group by contrast
