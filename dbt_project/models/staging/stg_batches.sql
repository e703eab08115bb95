select
    batch_id,
    holds,
    row_count,
    first_hour,
    last_hour
from {{ input_table('batches') }}
