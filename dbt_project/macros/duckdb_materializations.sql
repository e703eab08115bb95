{#
    DuckDB's transactions cover tables as well as rows, so a model can be written in place. The
    adapter's own materializations go by way of a copy, with a dozen statements for each model.
#}

{% materialization view, adapter='duckdb' %}
    {{ return(write_in_place('view')) }}
{% endmaterialization %}


{% materialization table, adapter='duckdb' %}
    {{ return(write_in_place('table')) }}
{% endmaterialization %}


{% materialization incremental, adapter='duckdb' %}
    {{ return(write_in_place('table', appends=true)) }}
{% endmaterialization %}


{% macro write_in_place(kind, appends=false) %}
    {% set existing, relation = load_cached_relation(this), this.incorporate(type=kind) %}
    {% if existing and existing.type != kind %}
        {% do adapter.drop_relation(existing) %}
    {% endif %}
    {{ run_hooks(pre_hooks) }}
    {% call statement('main') %}
        {% if appends and existing and existing.is_table %}
            insert into {{ relation }} by name (
                {{ sql }}
            )
        {% elif config.meta_get('is_scratch') %}
            create or replace table {{ relation }} ({{ uncompressed_columns(sql) }});
            insert into {{ relation }} (
                {{ sql }}
            )
        {% else %}
            create or replace {{ kind }} {{ relation }} as (
                {{ sql }}
            )
        {% endif %}
    {% endcall %}
    {{ run_hooks(post_hooks) }}
    {% do adapter.commit() %}
    {{ return({'relations': [relation]}) }}
{% endmacro %}


{# For a large table that every run replaces, compressing costs more than computing it. #}
{% macro uncompressed_columns(query) %}
    {% for column in run_query('describe (' ~ query ~ ')').rows %}
        {{ column[0] }} {{ column[1] }} using compression uncompressed{{ ',' if not loop.last }}
    {% endfor %}
{% endmacro %}
