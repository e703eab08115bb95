{{ config(tags=['evidence']) }}

select
    min(search_hour) as first_hour,
    max(search_hour) as last_hour
from {{ ref('int_report_hours') }}
where is_in_verdict
