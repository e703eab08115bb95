{# What DuckDB and Spark spell differently. The default is DuckDB's. #}

{% macro parquet_files(folder, names) -%}
    {{ adapter.dispatch('parquet_files', 'elaal')(literal_path(folder), names) }}
{%- endmacro %}

{% macro default__parquet_files(folder, names) -%}
    read_parquet(
        [{% for name in names %}'{{ folder }}/{{ name }}.parquet'{{ ', ' if not loop.last }}{% endfor %}],
        hive_partitioning = false,
        union_by_name = true
    )
{%- endmacro %}

{% macro spark__parquet_files(folder, names) -%}
    parquet.`{{ folder }}/{{ '{' ~ names | join(',') ~ '}' }}.parquet`
{%- endmacro %}


{# A folder with one file for each hour, in subfolders that are named as in `search_hour=492400`. #}
{% macro parquet_by_hour(folder) -%}
    {{ adapter.dispatch('parquet_by_hour', 'elaal')(literal_path(folder)) }}
{%- endmacro %}

{% macro default__parquet_by_hour(folder) -%}
    read_parquet('{{ folder }}/*/*.parquet', hive_partitioning = true)
{%- endmacro %}

{% macro spark__parquet_by_hour(folder) -%}
    parquet.`{{ folder }}`
{%- endmacro %}

{# A path in which no character is a quote or a pattern. #}
{% macro literal_path(path) -%}
    {{ adapter.dispatch('literal_path', 'elaal')(path) }}
{%- endmacro %}

{% macro default__literal_path(path) -%}
    {{ modules.re.sub('([*?\\[])', '[\\1]', path) | replace("'", "''") }}
{%- endmacro %}

{% macro spark__literal_path(path) -%}
    {{ modules.re.sub('([*?\\[\\]{}\\\\])', '\\\\\\1', path) | replace('`', '``') }}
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


{# The first 60 bits of a text's MD5, which are the same on every engine and in every release. #}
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

