# Settings for Segment's destinations for S3 and Google Cloud Storage. They do not read Segment's
# Data Lakes or warehouses, which flatten the properties into other columns.
#
# Add search_id, cohort and ad_load to the properties of `Products Searched`, and search_id to those
# of `Order Completed` and `Order Refunded`. user_id must be the id that you give to `decide`, so
# keep only anonymousId if a user's id changes at sign-in.
#
# A refund takes its amount off order_value, and the order still counts as a conversion. It must
# happen within logs.attribution_hours of the search. To count later returns, read orders as
# marketplace.yaml does.
#
# Segment does not know what your ads earn, so these settings choose the loads that sell the most,
# which is often the fewest ads. To count ad revenue, copy the source `charges` from
# marketplace.yaml, and add `revenue: 1` to the reward. Use one currency for both.

metrics:
  order_value: {money: true}
policy:
  name: pooled
  reward: {order_value: 0.1}   # your margin on an order
sources:
  searches:
    url: segment-logs
    select: |
      select
        properties.search_id,   -- not a page's properties.search
        coalesce(userId::text, anonymousId::text) as user_id,
        timestamp,
        properties->>'query' as query,
        properties.cohort,
        properties.ad_load
      from rows
      where event = 'Products Searched'
  orders:
    url: segment-logs
    holds: outcomes
    repeated_event: first      # an order may be sent twice
    select: |
      select
        properties->>'search_id' as search_id,   -- not a page's properties.search
        timestamp,
        event = 'Order Completed' as conversion,
        coalesce(if(conversion, nullif(properties->>'order_id', ''), null), messageId) as event_id,
        coalesce(
          properties.total::text, properties.revenue::text, properties.value::text, properties.subtotal::text
        ) as paid,
        if(conversion, paid, '-' || ltrim(paid, '-')) as order_value
      from rows
      where event in ('Order Completed', 'Order Refunded') and search_id != ''
