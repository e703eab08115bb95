{{ config(
    tags=['outcomes'],
    materialized='append_in_place',
    partition_by=['batch_id'],
    pre_hook="{{ clear_pending_batches(this, standing=true, holds='outcomes') }}"
) }}

select
    search_id,
    {{ hash_of('search_id') }} as search_hash,
    event_id,
    {{ hash_of("nullif(event_id, '')") }} as event_hash,
    happened_at_micros,
    happened_hour,
    conversion,
    revenue_micros,
    is_sponsored,
    app_id,
    batch_id
from {{ lake_rows(ref('int_pending_batches'), 'outcomes') }}
