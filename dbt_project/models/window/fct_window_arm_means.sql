{{ config(materialized='view') }}

{{ arm_means() }}
