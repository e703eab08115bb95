{# The columns are never null, and identify a row. `by_context` adds those of the dimensions. #}
{% test unique_key(model, columns, by_context=false) %}

{% set key = columns + (dimensions() | map(attribute='value_column') | list if by_context else []) %}

select {{ key | join(', ') }}
from {{ model }}
group by {{ key | join(', ') }}
having count(*) > 1 {% for column in key %} or {{ column }} is null {% endfor %}

{% endtest %}
