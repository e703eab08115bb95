{# Where the models find the lake, their own history, and the small tables that elaal writes. #}

{% macro warehouse_folder() %}
    {{ return(env_var('ELAAL_WAREHOUSE', env_var('ELAAL_HOME') ~ '/state/warehouse')) }}
{% endmacro %}

{# `source()` only records the lineage. A unit test knows no source that it is not given. #}
{% macro input_table(name, source_name='home') -%}
    {%- do source(source_name, name) if model.resource_type != 'unit_test' -%}
    {{ parquet_files(warehouse_folder() ~ '/inputs', [name]) }}
{%- endmacro %}

{# The lake's files that hold `searches` or `outcomes`, and have rows in hours that meet `where`. #}
{% macro lake_files(holds, where='true') -%}
    {%- set chosen = input_rows('lake_hours', 'file_id', "holds = '" ~ holds ~ "' and " ~ where) -%}
    {#- This file has every column, also those that older files lack. -#}
    {%- set no_rows = 'empty' if holds == 'searches' else 'empty_outcomes' -%}
    {%- set folder = env_var('ELAAL_LAKE', env_var('ELAAL_HOME') ~ '/state/lake') -%}
    {{ parquet_files(folder, [no_rows] + chosen | map('first') | list) }}
{%- endmacro %}

{#
    All stored hours of a model. `ref()` alone gives only the hours of the build at hand. In a unit
    test, the given rows stand for the history.
#}
{% macro history(relation) -%}
    {%- if model.resource_type == 'unit_test' -%}
        {{ relation }}
    {%- else -%}
        {{ parquet_by_hour(warehouse_folder() ~ '/history/' ~ relation.identifier) }}
    {%- endif -%}
{%- endmacro %}

{# A home without outcomes stores none, so a plain `dbt build` reads the empty model in their place. #}
{% macro outcome_history() -%}
    {%- set outcomes = ref('int_outcomes') -%}
    {{ history(outcomes) if setting('has_outcomes') else outcomes }}
{%- endmacro %}
