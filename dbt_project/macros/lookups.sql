{# Queries that run while a model compiles, so that their answers can be written into its SQL. #}

{#
    The distinct rows of these columns, in order. There are none while dbt only parses the project,
    or before `relation` is first built. With the hint, Spark takes one task and no shuffle.
#}
{% macro distinct_rows(relation, columns, where) %}
    {% set query %}
        select distinct *
        from (select /*+ coalesce(1) */ {{ columns }} from {{ relation }} where {{ where }})
        order by 1
    {% endset %}
    {{ return(run_query(query).rows if execute and load_relation(relation) else []) }}
{% endmacro %}


{% macro column_values(relation, column, where='true') %}
    {{ return(distinct_rows(relation, column, where) | map('first') | list) }}
{% endmacro %}


{# One column of `stg_settings`. It is none where the setting is null, and while dbt only parses. #}
{% macro setting(name) %}
    {{ return((column_values(ref('stg_settings'), name) or [none]) | first) }}
{% endmacro %}
