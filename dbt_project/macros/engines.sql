{# What DuckDB and Spark spell differently. The default is DuckDB's. #}

{% macro parquet_files(folder, names) -%}
    {{ adapter.dispatch('parquet_files', 'elaal')(folder, names) }}
{%- endmacro %}

{% macro default__parquet_files(folder, names) -%}
    {%- set literal = modules.re.sub('([*?\\[])', '[\\1]', folder) | replace("'", "''") -%}
    read_parquet(
        [{% for name in names %}'{{ literal }}/{{ name }}.parquet'{{ ', ' if not loop.last }}{% endfor %}],
        hive_partitioning = false
    )
{%- endmacro %}

{% macro spark__parquet_files(folder, names) -%}
    {%- set literal = modules.re.sub('([*?\\[\\]{}\\\\])', '\\\\\\1', folder) | replace('`', '``') -%}
    parquet.`{{ literal }}/{{ '{' ~ names | join(',') ~ '}' }}.parquet`
{%- endmacro %}


{# The name, without its ending, of the Parquet file that a row came from. #}
{% macro file_stem() -%}
    {{ adapter.dispatch('file_stem', 'elaal')() }}
{%- endmacro %}

{% macro default__file_stem() -%}
    parse_filename(filename, true)
{%- endmacro %}

{% macro spark__file_stem() -%}
    substring_index(_metadata.file_name, '.', 1)
{%- endmacro %}


{% macro timestamp_from_micros(micros) -%}
    {{ adapter.dispatch('timestamp_from_micros', 'elaal')(micros) }}
{%- endmacro %}

{% macro default__timestamp_from_micros(micros) -%}
    make_timestamp({{ micros }})
{%- endmacro %}

{% macro spark__timestamp_from_micros(micros) -%}
    timestamp_micros({{ micros }})
{%- endmacro %}
