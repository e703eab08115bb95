# Settings for a marketplace with three logs. Rename their columns to yours.
#
# searches/ has a row for each search, with elaal's columns and the three dimensions.
#
# charges/ has the ad server's charges. pacing_rate is the share of auctions that the campaign's
# budget let it enter.
#
# orders/ has Debezium's changes to the table of orders, as JSON without schemas, and with
# decimal.handling.mode set to `string`. customer_id must be the user_id of the searches. An order's
# last change counts, however late it comes.
#
# The prefixes keep charge 17 and order 17 apart, since all sources share their event ids.

currency: EUR
metrics:
  order_value: {money: true, reward_label: commission}
dimensions: [category, platform, country]
policy:
  name: pooled
  reward: {revenue: 1, order_value: 0.12}   # ad revenue, and a commission of 12%
sources:
  searches:
    url: searches
  charges:
    url: charges
    holds: outcomes
    select: |
      select
        'charge ' || charge_id as event_id,
        search_id,
        charged_at as timestamp,
        0 as conversion,
        amount as revenue,
        if(pacing_rate < 1, amount, null) as capped_revenue
      from rows
  orders:
    url: orders
    holds: outcomes
    select: |
      select
        'order ' || coalesce(after->>'id', before->>'id') as event_id,
        after->>'customer_id' as user_id,
        after->>'created_at' as timestamp,
        after->>'total' as order_value,
        coalesce(ts_us, ts_ms) as updated_at,
        op = 'd' or (after->>'status') in ('cancelled', 'refunded') as is_deleted
      from rows
