{#
    Hooks that make every build safe to repeat. A model first deletes the partitions that it is
    about to append, and batches stay pending until the last model has been built.
#}

{% macro clear_touched_hours() %}
    {{ clear_hours('search_hour', ref('int_touched_hours')) }}
{% endmacro %}


{# Deletes the hours that `touched` lists, in a column of the same name. #}
{% macro clear_hours(column, touched, where='true') %}
    {% if not can_delete_rows() %}
        {% set hours = column_values(touched, column, where) | map('int') | list %}
        {{ delete_partitions(this, column, hours) }}
    {% elif load_relation(this) is not none %}
        delete from {{ this }}
        where {{ column }} in (select {{ column }} from {{ touched }} where {{ where }})
    {% endif %}
{% endmacro %}


{% macro clear_touched_searches(where='true') %}
    {% set is_touched = is_touched_search(where) %}
    {% if not can_delete_rows() %}
        {{ clear_touched_hours() }}
    {% elif load_relation(this) is not none %}
        delete from {{ this }} where {{ is_touched }}
    {% endif %}
{% endmacro %}


{% macro clear_touched_queries() %}
    {% set is_touched = is_touched_query('search_hour', 'query') %}
    {% if not can_delete_rows() %}
        {{ clear_touched_hours() }}
    {% elif load_relation(this) is not none %}
        delete from {{ this }} where {{ is_touched }}
    {% endif %}
{% endmacro %}


{# Deletes from `relation` the pending batches that stand, or those that were withdrawn. #}
{% macro clear_pending_batches(relation, standing, holds='searches') %}
    {% set chosen = batch_ids(ref('int_pending_batches'), standing, holds) %}
    {{ delete_partitions(relation, 'batch_id', chosen) }}
{% endmacro %}


{% macro delete_partitions(relation, column, values) %}
    {% if values and load_relation(relation) is not none %}
        {% set literals = [] %}
        {% for value in values %}
            {% do literals.append(value if value is number else "'" ~ value ~ "'") %}
        {% endfor %}
        {{ adapter.dispatch('delete_partitions', 'elaal')(relation, column, literals) }}
    {% endif %}
{% endmacro %}


{# The ledger of loaded batches. The models that read it come before it, so they cannot ref it. #}
{% macro loaded_batches() %}
    {{ return(load_relation(this.replace_path(identifier='fct_loaded_batches'))) }}
{% endmacro %}


{#
    `int_searches` as the builds before have left it, for the models that come before it. DuckDB
    replaces a search in one transaction, so even a failed build leaves each of them whole. It is
    none on Spark, which does not, and when history is loaded anew.
#}
{% macro stored_searches() %}
    {% set is_usable = not must_reload_everything() and can_delete_rows() %}
    {{ return(load_relation(this.replace_path(identifier='int_searches')) if is_usable else none) }}
{% endmacro %}


{# True under `--full-refresh`, and when someone has dropped a table of history. #}
{% macro must_reload_everything() %}
    {% set missing, has_outcomes = [], setting('has_outcomes') %}
    {% for node in (graph.nodes.values() if execute else []) %}
        {% if node.resource_type == 'model' and 'load' in node.tags
            and (has_outcomes or 'outcomes' not in node.tags)
            and node.config.materialized == 'append_in_place'
            and load_relation(this.replace_path(identifier=node.name)) is none %}
            {% do missing.append(node.name) %}
        {% endif %}
    {% endfor %}
    {{ return(flags.FULL_REFRESH or missing | length > 0) }}
{% endmacro %}
