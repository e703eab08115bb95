{# The queries that `pooled` decides. #}
{% macro busiest_queries() -%}
    select
        learned_query,
        min(query) as query,
        cast(row_number() over (order by sum(searches) desc, {{ hash_of('learned_query') }}) as int)
            as place
    from {{ ref('fct_busy_arm_means') }}
    group by learned_query
    order by place
    limit {{ setting('busiest_queries') or 0 }}
{%- endmacro %}

{# Whether `pooled` remembers an hour: it is complete, and in one of the last four windows. #}
{% macro is_remembered(hour) -%}
    {%- set oldest, last = (input_rows('window', 'first_complete_hour, last_hour') or [[0, 0]])[0] -%}
    {{ hour }} between {{ [oldest, last + 1 - 4 * setting('window_hours')] | max }} and {{ last }}
{%- endmacro %}

{#
    The hourly cells that `pooled` remembers, with their block: those of the queries in the CTE
    `busiest`, or those of all the rest.
    This is no CTE itself, since DuckDB would store its millions of rows to read them twice.
#}
{% macro remembered_cells(of_the_rest=false) -%}
    {#- The same as `BLOCK_TWELFTHS` in elaal.policy.pooled.history. -#}
    {%- set twelfths = [0, 1, 2, 4, 8, 12, 20, 28, 38, 48] -%}
    {%- set last, hours = input_value('window', 'last_hour'), setting('window_hours') -%}
    (
        select
            hourly.*,
            busiest.place,
            {{ last }} - hourly.search_hour as age,
            case
                {% for twelfth in twelfths[:-1] | reverse %}
                    when 12 * ({{ last }} - hourly.search_hour) >= {{ twelfth * hours }}
                        then {{ twelfth }}
                {% endfor %}
            end as twelfth
        from {{ history(ref('fct_hourly_cells')) }} as hourly
        {{ 'left' if of_the_rest else 'inner' }} join busiest
            on coalesce(hourly.folded_query, hourly.query) = busiest.learned_query
        where {{ is_remembered('hourly.search_hour') }}
            {% if of_the_rest %}and busiest.place is null{% endif %}
    )
{%- endmacro %}

{# The columns of the hourly cells from which `pooled` learns a metric. #}
{% macro pooled_columns(metric) %}
    {%- set name, events = metric.total_column, metric.events_column -%}
    {%- set columns = [name, name ~ '_squared', 'static_' ~ name] -%}
    {%- do columns.append(events) if not metric.is_whole -%}
    {%- do columns.append('static_' ~ events) if metric.is_declared -%}
    {{ return(columns) }}
{% endmacro %}

{# The sums of those columns, as doubles. Squares of the largest amounts were summed apart. #}
{% macro pooled_sums(metric) -%}
    {%- for column in pooled_columns(metric) -%}
        cast(sum({{ column }}) as double)
        {%- if column.endswith('_squared') and not metric.is_whole %}
            + cast(sum(large_{{ column }}) as double)
        {%- endif %} as {{ column }}{{ ', ' if not loop.last }}
    {%- endfor -%}
{%- endmacro %}
