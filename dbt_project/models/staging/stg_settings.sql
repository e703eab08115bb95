select
    as_of_hour,
    last_allowed_hour,
    window_hours,
    settle_hours,
    search_span_hours,
    has_outcomes,
    attribution_hours,
    outcome_reach_hours,
    max_searches_per_user_hour,
    policy,
    min_searches,
    default_ad_load,
    revenue_weight,
    smoothing,
    {{ money_from_micros('max_revenue_micros') }} as max_revenue
from {{ input_table('settings') }}
