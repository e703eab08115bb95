{{ config(tags=['whole_history']) }}

with

lake as (
    select coalesce(sum(row_count), 0) as log_rows from {{ input_table('lake_hours') }}
    where holds = 'searches'
),

warehouse as (
    select coalesce(sum(log_rows), 0) as log_rows from {{ history(ref('fct_hourly_traffic')) }}
)

select
    lake.log_rows as rows_in_lake,
    warehouse.log_rows as rows_in_warehouse
from lake
inner join warehouse on lake.log_rows != warehouse.log_rows
