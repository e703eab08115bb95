{{ config(tags=['evidence'], materialized='view') }}

select searches.*
from {{ ref('fct_searches') }} as searches
inner join {{ ref('int_period') }} as bounds
    on searches.searched_at >= bounds.starts_at and searches.searched_at < bounds.ends_at
where {{ in_period('searches.search_hour') }}
