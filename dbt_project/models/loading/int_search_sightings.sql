{{ config(
    materialized='append_in_place',
    partition_by=['batch_id'],
    pre_hook="{{ clear_pending_batches(this, standing=true) }}"
) }}

select
    search_id,
    {{ hash_of('search_id') }} as search_hash,
    shown_hour,
    batch_id
from {{ lake_rows(ref('int_pending_batches')) }}
group by search_id, shown_hour, batch_id
