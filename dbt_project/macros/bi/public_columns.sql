{#
    The columns that a home's own metrics and dimensions add to the files for BI tools. They have the
    names of `elaal.yaml`, which are plain identifiers but may be words of SQL, and so are quoted.
#}

{#
    Each metric's sum, over searches that begin in `first_hour`. It is null unless the metric was
    logged from then on, since a part of the sum would pass for the whole.
#}
{% macro public_totals(searches, first_hour) -%}
    {%- for metric in metrics() -%}
        cast(if(
            {{ 'false' if metric.logged_from is none else first_hour ~ ' >= ' ~ metric.logged_from | int }},
            sum({{ searches }}.{{ metric.total_column }}),
            null
        ) as {{ 'bigint' if metric.is_whole else 'double' }}) as {{ adapter.quote(metric.name) }}
        {{- ',' if not loop.last }}
    {% endfor -%}
{%- endmacro %}

{# Whether a group of searches has so many users that its query or value cannot be a person's id. #}
{% macro has_enough_users() -%}
    count(distinct user_id) >= 30
{%- endmacro %}

{#
    A pre-hook that adds the home's own columns to the contract of its model. A YAML file can state
    only those of every home, and dbt then enforces both kinds alike.
#}
{% macro add_own_columns_to_contract(by_context=false) -%}
    {%- for data_type, columns in [
        ('string', dimensions() if by_context else []), ('double', metrics('is_declared'))
    ] -%}
        {%- for column in columns -%}
            {%- do model.columns.update({column.name: {
                'name': column.name, 'data_type': data_type, 'quote': true, 'constraints': []
            }}) -%}
        {%- endfor -%}
    {%- endfor -%}
{%- endmacro %}
