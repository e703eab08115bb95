{# What DuckDB and Spark spell differently. The default is DuckDB's. #}

{% macro parquet_files(folder, names) -%}
    {{ adapter.dispatch('parquet_files', 'elaal')(folder, names) }}
{%- endmacro %}

{% macro default__parquet_files(folder, names) -%}
    {%- set literal = modules.re.sub('([*?\\[])', '[\\1]', folder) | replace("'", "''") -%}
    read_parquet(
        [{% for name in names %}'{{ literal }}/{{ name }}.parquet'{{ ', ' if not loop.last }}{% endfor %}],
        hive_partitioning = false,
        union_by_name = true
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


{% macro micros_from_timestamp(moment) -%}
    {{ adapter.dispatch('micros_from_timestamp', 'elaal')(moment) }}
{%- endmacro %}

{% macro default__micros_from_timestamp(moment) -%}
    epoch_us({{ moment }})
{%- endmacro %}

{% macro spark__micros_from_timestamp(moment) -%}
    unix_micros({{ moment }})
{%- endmacro %}


{#
    The first 60 bits of a text's MD5, which are the same on every engine and in every release.
    Millions of them are grouped and joined in half the time that the texts take.
#}
{% macro hash_of(text) -%}
    {{ adapter.dispatch('from_hexadecimal', 'elaal')('substr(md5(' ~ text ~ '), 1, 15)') }}
{%- endmacro %}

{% macro default__from_hexadecimal(digits) -%}
    cast('0x' || {{ digits }} as bigint)
{%- endmacro %}

{% macro spark__from_hexadecimal(digits) -%}
    cast(conv({{ digits }}, 16, 10) as bigint)
{%- endmacro %}


{# A literal in which a backslash is just a character. The text must hold no quote. #}
{% macro raw_text(text) -%}
    {{ adapter.dispatch('raw_text', 'elaal')(text) }}
{%- endmacro %}

{% macro default__raw_text(text) -%}
    '{{ text }}'
{%- endmacro %}

{% macro spark__raw_text(text) -%}
    r'{{ text }}'
{%- endmacro %}


{% macro replace_all(text, pattern, replacement) -%}
    {{ adapter.dispatch('replace_all', 'elaal')(text, raw_text(pattern), raw_text(replacement)) }}
{%- endmacro %}

{% macro default__replace_all(text, pattern, replacement) -%}
    regexp_replace({{ text }}, {{ pattern }}, {{ replacement }}, 'g')
{%- endmacro %}

{% macro spark__replace_all(text, pattern, replacement) -%}
    regexp_replace({{ text }}, {{ pattern }}, {{ replacement }})
{%- endmacro %}


{# Structs compare field by field, so the least of them is a row picked by several keys. #}
{% macro struct_of(columns) -%}
    {{ adapter.dispatch('struct_of', 'elaal')(columns | join(', ')) }}
{%- endmacro %}

{% macro default__struct_of(columns) -%}
    struct_pack({{ columns }})
{%- endmacro %}

{% macro spark__struct_of(columns) -%}
    struct({{ columns }})
{%- endmacro %}


{# Parquet tables lose rows only by whole partitions, so Spark rebuilds a touched hour whole. #}
{% macro can_delete_rows() %}
    {{ return(adapter.dispatch('can_delete_rows', 'elaal')()) }}
{% endmacro %}

{% macro default__can_delete_rows() %}
    {{ return(true) }}
{% endmacro %}

{% macro spark__can_delete_rows() %}
    {{ return(false) }}
{% endmacro %}


{% macro default__delete_partitions(relation, column, literals) %}
    delete from {{ relation }} where {{ column }} in ({{ literals | join(', ') }})
{% endmacro %}


{% macro spark__delete_partitions(relation, column, literals) %}
    alter table {{ relation }} drop if exists
    {% for literal in literals %}partition ({{ column }} = {{ literal }}){{ ',' if not loop.last }}{% endfor %}
{% endmacro %}
