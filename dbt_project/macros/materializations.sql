{#
    The project's own materializations. Each gives the same result as one of dbt's:

        view_in_place      view
        table_in_place     table
        append_in_place    incremental, with the strategy `append` and no full refresh

    dbt's own build a copy and swap it in, which takes a dozen statements for each model. DuckDB's
    transactions cover tables as well as rows, so there one statement is just as safe, and a small
    build is much quicker. They run hooks, but apply no grants, contracts or persisted docs. On
    Spark the first two hand over to the adapter's own.

    `is_incremental()` is true only under dbt's `incremental`. A model that appends in place asks
    `load_relation(this)` whether it has been built before.
#}

{% materialization view_in_place, adapter='duckdb' %}
    {{ return(write_in_place('view')) }}
{% endmaterialization %}

{% materialization view_in_place, adapter='spark' %}
    {{ return(dbt.materialization_view_spark()) }}
{% endmaterialization %}


{% materialization table_in_place, adapter='duckdb' %}
    {{ return(write_in_place('table')) }}
{% endmaterialization %}

{% materialization table_in_place, adapter='spark' %}
    {{ return(dbt.materialization_table_spark()) }}
{% endmaterialization %}


{% materialization append_in_place, adapter='duckdb' %}
    {{ return(write_in_place('table', appends=true)) }}
{% endmaterialization %}

{% materialization append_in_place, adapter='spark' %}
    {% set relation, partitions = this.incorporate(type='table'), config.get('partition_by') %}
    {# Without the hint, every task would write a small file into every partition. #}
    {% set rows %}
        select {% if partitions %}/*+ rebalance({{ partitions | join(', ') }}) */{% endif %} *
        from (
            {{ sql }}
        )
    {% endset %}
    {{ run_hooks(pre_hooks) }}
    {% call statement('main') %}
        {% if load_cached_relation(this) %}
            insert into {{ relation }} by name {{ rows }}
        {% else %}
            {{ create_table_as(false, relation, rows) }}
        {% endif %}
    {% endcall %}
    {{ run_hooks(post_hooks) }}
    {{ return({'relations': [relation]}) }}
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


{# `is_scratch` marks a large table that every run replaces: compressing it would not pay. #}
{% macro uncompressed_columns(query) %}
    {% for column in run_query('describe (' ~ query ~ ')').rows %}
        {{ column[0] }} {{ column[1] }} using compression uncompressed{{ ',' if not loop.last }}
    {% endfor %}
{% endmacro %}
