{#
    The columns are never null and identify a row. `hourly` limits the test to what the build has
    written: the touched searches in a table of searches, and else the touched hours.
#}
{% test unique_key(model, columns, hourly=false) %}

select {{ columns | join(', ') }}
from {{ model }}
{% if hourly and not var('test_history') %}
where {{ is_touched_search() if 'search_id' in columns else in_touched_hours('search_hour') }}
{% endif %}
group by {{ columns | join(', ') }}
having count(*) > 1 {% for column in columns %} or {{ column }} is null {% endfor %}

{% endtest %}
