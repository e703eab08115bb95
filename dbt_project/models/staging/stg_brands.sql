{{ config(tags=['fixed']) }}

select
    query,
    app_id
from {{ input_table('brands') }}
