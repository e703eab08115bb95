{# Queries that run while a model compiles, so that their answers can be written into its SQL. #}

{# There are no rows while dbt only parses the project, or before `relation` is first built. #}
{% macro rows_if_built(relation, query) %}
    {{ return(run_query(query).rows if execute and load_relation(relation) else []) }}
{% endmacro %}


{# The distinct values of a column, in order. #}
{% macro column_values(relation, column, where='true') %}
    {% set query %}
        select distinct {{ column }} from {{ relation }} where {{ where }} order by 1
    {% endset %}
    {{ return(rows_if_built(relation, query) | map('first') | list) }}
{% endmacro %}


{# One column of `stg_settings`. It is none where the setting is null, and while dbt only parses. #}
{% macro setting(name) %}
    {{ return((column_values(ref('stg_settings'), name) or [none]) | first) }}
{% endmacro %}
