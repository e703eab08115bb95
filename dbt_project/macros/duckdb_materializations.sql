{#
    DuckDB's transactions cover tables as well as rows, so a model can be written in place. The
    adapter's own materializations go by way of a copy, which would add a fifth to a run.
#}

{% materialization table, adapter='duckdb' %}
    {{ return(write_in_place(keeps_rows=false)) }}
{% endmaterialization %}


{% materialization incremental, adapter='duckdb' %}
    {{ return(write_in_place(keeps_rows=true)) }}
{% endmaterialization %}


{% macro write_in_place(keeps_rows) %}
    {% set existing, table = load_cached_relation(this), this.incorporate(type='table') %}
    {% if existing and existing.is_view %}
        {% do adapter.drop_relation(existing) %}
    {% endif %}
    {{ run_hooks(pre_hooks) }}
    {% call statement('main') %}
        {% if keeps_rows and existing and existing.is_table %}
            insert into {{ table }} by name ({{ sql }})
        {% elif config.meta_get('is_scratch') %}
            create or replace table {{ table }} ({{ uncompressed_columns(sql) }});
            insert into {{ table }} ({{ sql }})
        {% else %}
            create or replace table {{ table }} as ({{ sql }})
        {% endif %}
    {% endcall %}
    {{ run_hooks(post_hooks) }}
    {% do adapter.commit() %}
    {{ return({'relations': [table]}) }}
{% endmacro %}


{# For a large table that every run replaces, compressing costs more than computing it. #}
{% macro uncompressed_columns(query) %}
    {% for column in run_query('describe (' ~ query ~ ')').rows %}
        {{ column[0] }} {{ column[1] }} using compression uncompressed{{ ',' if not loop.last }}
    {% endfor %}
{% endmacro %}
