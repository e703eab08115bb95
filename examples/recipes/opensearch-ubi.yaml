# Settings for OpenSearch User Behavior Insights.
#
# In each search request's ext.ubi, pass user_query and client_id, and put elaal's cohort and
# ad_load in query_attributes. Put an ad's charge in event_attributes.charge of any event. If you
# have no charges there, take revenue out of the reward.
#
# Export the indexes ubi_queries and ubi_events as JSON Lines, with one hit on each line. If your
# export holds the bare documents, write `rows` for each `_source`, and remove the event_id line.

policy:
  name: pooled
  reward: {revenue: 1, conversion: 5}   # what a purchase earns you, in the currency of the charges
sources:
  queries:
    url: ubi/ubi_queries*.json
    select: |
      select
        _source.query_id as search_id,
        _source.client_id as user_id,
        _source.timestamp,
        _source->>'user_query' as query,
        _source.query_attributes.cohort,
        _source.query_attributes.ad_load
      from rows
  events:
    url: ubi/ubi_events*.json
    holds: outcomes
    select: |
      select
        _id as event_id,
        _source->>'query_id' as search_id,
        _source.timestamp,
        _source.action_name = 'purchase' as conversion,
        _source->>'$.event_attributes.charge' as revenue,
        _source->>'$.event_attributes.object.object_id' as app_id
      from rows
      where search_id != '' and (conversion or revenue != '')
