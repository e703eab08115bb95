{# Where the models find the lake's rows, and the small tables that elaal writes for them. #}

{% macro input_table(name, source_name='home') -%}
    {%- do source(source_name, name) -%}
    {%- set folder = env_var('ELAAL_WAREHOUSE', env_var('ELAAL_HOME') ~ '/state/warehouse') -%}
    {{ parquet_files(folder ~ '/inputs', [name]) }}
{%- endmacro %}


{# The rows of those batches that a model lists and that still stand, with their `batch_id`. #}
{% macro lake_rows(batches) -%}
    {%- do source('lake', 'log_rows') -%}
    {%- set standing = column_values(ref('stg_batches'), 'batch_id') -%}
    {%- set names = column_values(batches, 'batch_id') | select('in', standing) | list or ['empty'] -%}
    (
        select *, {{ file_stem() }} as batch_id
        from {{ parquet_files(env_var('ELAAL_HOME') ~ '/state/lake', names) }}
    )
{%- endmacro %}


{% macro column_values(relation, column) %}
    {% if not execute or load_relation(relation) is none %}
        {{ return([]) }}
    {% endif %}
    {% set found = run_query('select distinct ' ~ column ~ ' from ' ~ relation ~ ' order by 1') %}
    {{ return(found.columns[0].values() | list) }}
{% endmacro %}
