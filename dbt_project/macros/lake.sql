{# Where the models find the lake's rows, and the small tables that elaal writes for them. #}

{% macro input_table(name, source_name='home') -%}
    {%- do source(source_name, name) -%}
    {%- set folder = env_var('ELAAL_WAREHOUSE', env_var('ELAAL_HOME') ~ '/state/warehouse') -%}
    {{ parquet_files(folder ~ '/inputs', [name]) }}
{%- endmacro %}


{# The rows of those batches that a model lists and that still stand, with their `batch_id`. #}
{% macro lake_rows(batches, holds='searches') -%}
    {%- do source('lake', 'log_rows' if holds == 'searches' else 'outcome_rows') -%}
    {%- set no_rows = 'empty' if holds == 'searches' else 'empty_outcomes' -%}
    {#- That file has every column, also those that older batches lack. -#}
    {%- set names = [no_rows] + (batch_ids(batches, true, holds) | list) -%}
    (
        select *, {{ file_stem() }} as batch_id
        from {{ parquet_files(env_var('ELAAL_HOME') ~ '/state/lake', names) }}
    )
{%- endmacro %}


{# Of the batches that a model lists, those that stand and hold this, or all withdrawn ones. #}
{% macro batch_ids(batches, standing, holds) %}
    {% set listed = 'select batch_id from ' ~ ref('stg_batches') %}
    {% set is_chosen %}
        {% if standing %}
            batch_id in ({{ listed }} where holds = '{{ holds }}')
        {% else %}
            batch_id not in ({{ listed }})
        {% endif %}
    {% endset %}
    {{ return(column_values(batches, 'batch_id', where=is_chosen)) }}
{% endmacro %}
