select
    as_of_hour,
    last_allowed_hour,
    window_hours,
    search_span_hours,
    policy,
    min_searches,
    default_ad_load,
    revenue_weight,
    smoothing
from {{ input_table('settings') }}
