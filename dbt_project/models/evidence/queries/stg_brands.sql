{{ config(tags=['evidence']) }}

select
    query,
    app_id
from {{ input_table('brands') }}
