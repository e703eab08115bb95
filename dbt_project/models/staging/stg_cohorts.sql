{{ config(tags=['searches', 'totals', 'evidence', 'replay']) }}

select
    cohort_key,
    cohort,
    ad_load,
    is_control,
    is_adaptive
from {{ input_table('cohorts') }}
