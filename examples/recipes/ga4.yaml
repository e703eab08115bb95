# Settings for the BigQuery export of Google Analytics 4.
#
# Send search_id, cohort and ad_load as parameters of the `search` event, and search_id with
# `purchase` and `refund`. Events also need `currency`, because the amounts are Google's in dollars.
# Replace user_pseudo_id with user_id if that is the id that you give to `decide`. Events without
# consent have neither, and are left out.
#
# Export the daily events_ tables as Parquet or JSON, without the events_intraday_ tables. You can
# export a day again when Google updates it, and nothing counts twice. If a day takes several files,
# give them new names each time, since rows move between them. Because the export is late, each
# table of ad loads rests on one or two days fewer than policy.window_hours.
#
# Of the purchases with one transaction_id, the first counts. Without that id, a reloaded page
# counts as a second order. A refund takes its amount off order_value, and the order still counts as
# a conversion. It must happen within logs.attribution_hours of the search. To count later returns,
# read orders as marketplace.yaml does.
#
# GA4 does not know what your ads earn, so these settings choose the loads that sell the most, which
# is often the fewest ads. To count ad revenue, copy the source `charges` from marketplace.yaml, and
# add `revenue: 1` to the reward. Use one currency for both.

currency: USD
metrics:
  order_value: {money: true}
policy:
  name: pooled
  reward: {order_value: 0.1}   # your margin on an order
publish:
  max_data_age_hours: 64       # a day's table comes the next afternoon, and at times a day late
  max_table_age_hours: 72
sources:
  searches:
    url: ga4/events_2*
    select: |
      select
        [p.key for p in event_params] as names,
        [
          coalesce(p.value->>'string_value', regexp_replace(list_any_value(p.value->>'$.*'), '\.0$', ''))
          for p in event_params
        ] as texts,
        texts[list_position(names, 'search_id')] as search_id,
        user_pseudo_id as user_id,
        event_timestamp as timestamp,
        texts[list_position(names, 'search_term')] as query,
        texts[list_position(names, 'cohort')] as cohort,
        texts[list_position(names, 'ad_load')] as ad_load
      from rows
      where event_name = 'search' and user_pseudo_id != ''
  orders:
    url: ga4/events_2*
    holds: outcomes
    repeated_event: first      # a reloaded page sends its purchase again
    select: |
      select
        [
          coalesce(p.value->>'string_value', regexp_replace(list_any_value(p.value->>'$.*'), '\.0$', ''))
          for p in event_params if p.key = 'search_id'
        ][1] as search_id,
        event_timestamp as timestamp,
        event_name = 'purchase' as conversion,
        if(conversion, ecommerce->>'transaction_id', null) as event_id,
        if(conversion, 1, -1) * abs(
          coalesce(ecommerce.purchase_revenue_in_usd, ecommerce.refund_value_in_usd, event_value_in_usd)
        ) as order_value
      from rows
      where event_name in ('purchase', 'refund') and user_pseudo_id != '' and search_id != ''
