{{ config(tags=['totals', 'evidence', 'replay']) }}

select
    window_hours,
    min_searches,
    default_ad_load,
    hold_out,
    hold_out_load,
    {{ money_from_micros('max_revenue_micros') }} as max_revenue
from {{ input_table('settings') }}
