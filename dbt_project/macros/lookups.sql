{# Queries that run while a model compiles. They give no rows while dbt only parses the project. #}

{# The distinct rows of these columns, in order. With the hint, Spark takes one task. #}
{% macro distinct_rows(table, columns, where='true') %}
    {% set query %}
        select distinct *
        from (select /*+ coalesce(1) */ {{ columns }} from {{ table }} where {{ where }})
        order by 1
    {% endset %}
    {{ return(run_query(query).rows if execute else []) }}
{% endmacro %}

{% macro input_rows(name, columns='*', where='true') %}
    {{ return(distinct_rows(input_table(name), columns, where)) }}
{% endmacro %}

{# The rows of a model, or none before it has been built. #}
{% macro model_rows(relation, columns, where='true') %}
    {{ return(distinct_rows(relation, columns, where) if execute and load_relation(relation) else []) }}
{% endmacro %}

{# A column of an input that has one row. It is 0 while dbt only parses the project. #}
{% macro input_value(name, column) %}
    {{ return((input_rows(name, column) or [[0]])[0][0]) }}
{% endmacro %}

{% macro setting(name) %}
    {{ return(input_value('settings', name)) }}
{% endmacro %}
