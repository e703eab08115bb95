{# What the evidence models share. #}

{#
    Whether this is the snapshot of the warehouse on which that command works, and for which it writes
    inputs. A dbt variable would say the same, at the cost of parsing the whole project again.
#}
{% macro is_snapshot_for(command) -%}
    {{ return(env_var('ELAAL_WAREHOUSE', '').endswith('/state/snapshots/' ~ command)) }}
{%- endmacro %}


{% macro in_period(column, first='first_hour') -%}
    {{ in_hour_ranges(column, model_rows(ref('int_period'), first ~ ', last_hour')) }}
{%- endmacro %}


{# The policy's window as a literal, since a window frame takes no column. #}
{% macro window_frame(units_in_an_hour=1) -%}
    {{ setting('window_hours') | int * units_in_an_hour }}
{%- endmacro %}

{# Each fraction is rounded alone, so that the sum does not depend on the order of rows. #}
{% macro sum_of_fractions(numerator, denominator) -%}
    cast(sum(cast(cast({{ numerator }} as double) / {{ denominator }} as decimal(38, 12))) as double)
{%- endmacro %}
