{{ config(materialized='view_in_place') }}

with

cells as (
    select * from {{ ref('fct_hourly_cells') }}
    where {{ in_window('search_hour') }}
)

{{ arm_means() }}
