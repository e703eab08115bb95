select * from {{ ref('fct_hourly_outcomes') }}
where unmatched < 0
