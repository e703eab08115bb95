{{ config(tags=['evidence']) }}

select
    min(hours.search_hour - settings.window_hours) as first_window_hour,
    min(hours.search_hour) as first_hour,
    max(hours.search_hour) as last_hour,
    min(hours.starts_at) as starts_at,
    max(hours.ends_at) as ends_at
from {{ ref('int_report_hours') }} as hours
cross join {{ ref('stg_settings') }} as settings
where hours.span = 'period'
