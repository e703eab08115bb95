{# What the evidence models share. #}

{#
    Whether this is the copy of the warehouse on which that command works, and for which it writes
    inputs. A dbt variable would say the same, at the cost of parsing the whole project again.
#}
{% macro is_copy_for(command) -%}
    {{ return(env_var('ELAAL_WAREHOUSE', '').endswith('/state/snapshots/' ~ command)) }}
{%- endmacro %}


{#
    The rows of the loaded batches of searches that reach into these hours. The lake may drop a file
    while a report works, so the report's copy has links of its own to them.
#}
{% macro reported_lake_rows(first_hour, last_hour, is_wanted) -%}
    {%- do source('lake', 'log_rows') -%}
    {%- set batches = ref('stg_batches') -%}
    {%- set reaches = "holds = 'searches' and last_hour >= %d and first_hour <= %d" -%}
    {%- set where = reaches | format(first_hour, last_hour) -%}
    {%- set names = column_values(batches, 'batch_id', where) | list if is_wanted else [] -%}
    {%- set is_copy = is_copy_for('report') -%}
    {%- set top = env_var('ELAAL_WAREHOUSE') if is_copy else env_var('ELAAL_HOME') ~ '/state' -%}
    {{ parquet_files(top ~ '/lake', ['empty'] + names) }}
{%- endmacro %}


{% macro in_period(column, first='first_hour') -%}
    {{ in_hour_ranges(column, ref('int_period'), first, 'last_hour') }}
{%- endmacro %}


{#
    Splits users in two, whatever their cohort. What is learned from one half and applied to the
    other cannot have been fitted to that other's luck.
#}
{% macro half_of(user_hash) -%}
    cast({{ user_hash }} % 2 as int)
{%- endmacro %}


{# The policy's window as a literal, since a window frame takes no column. #}
{% macro window_frame(units_in_an_hour=1) -%}
    {{ (column_values(ref('stg_settings'), 'window_hours') or [1])[0] | int * units_in_an_hour }}
{%- endmacro %}


{% macro outcome_totals() -%}
    cast(sum(conversions) as bigint) as conversions,
    cast(sum(revenue) as decimal(38, 6)) as revenue
{%- endmacro %}


{# Each fraction is rounded alone, so that the sum does not depend on the order of rows. #}
{% macro sum_of_fractions(numerator, denominator) -%}
    cast(sum(cast(cast({{ numerator }} as double) / {{ denominator }} as decimal(38, 12))) as double)
{%- endmacro %}
