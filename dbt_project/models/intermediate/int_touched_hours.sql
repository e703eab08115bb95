select distinct
    touched.search_hour,
    touched.search_hour - settings.search_span_hours as first_near_hour,
    touched.search_hour + settings.search_span_hours as last_near_hour
from {{ ref('int_touched_searches') }} as touched
cross join {{ ref('stg_settings') }} as settings
