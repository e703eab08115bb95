models:
  - name: int_restated_events
    description: >
      One row for each event and hour whose rows another hour replaces, among the events of the
      build's hours.
    columns:
      - {name: event_id, description: '{{ doc("event_id") }}'}
      - {name: happened_hour, description: '{{ doc("happened_hour") }}'}
      - name: next_hour
        description: The hour with the event's next update.

  - name: int_event_links
    description: >
      One row for each pair of hours in which one restates an event of the other.
    columns:
      - name: own_hour
        description: The hour that is replaced.
      - name: other_hour
        description: The hour that replaces it.
      - name: digest
        description: Empty, since any change to either hour has the other built again.

  - name: int_events
    description: >
      One row for each outcome of the build's hours, and not yet with its search. Of the rows
      with one `event_id` the last updated counts, unless it is deleted. Identical rows without one
      count once.
    columns:
      - {name: search_id, description: '{{ doc("search_id") }}'}
      - {name: user_id, description: "The user, where there is no `search_id`. Otherwise empty."}
      - {name: event_id, description: '{{ doc("event_id") }}'}
      - {name: happened_at_micros, description: '{{ doc("happened_at_micros") }}'}
      - {name: happened_hour, description: '{{ doc("happened_hour") }}'}
      - {name: conversion, description: '{{ doc("outcome_conversion") }}'}
      - {name: revenue_micros, description: '{{ doc("outcome_revenue_micros") }}'}
      - {name: is_sponsored, description: '{{ doc("outcome_is_sponsored") }}'}
      - {name: app_id, description: '{{ doc("outcome_app_id") }}'}
      - {name: source_name, description: '{{ doc("source_name") }}'}
      - {name: collision, description: '{{ doc("collision") }}'}

  - name: int_outcomes
    description: >
      One row for each outcome, with the latest search before it that has its `search_id`, or else
      its `user_id`. A search up to 5 minutes after the outcome counts as before it, since clocks
      differ. It is stored.


      A user's latest search need not be the one that led to the order. That blurs what each query
      earns, but not what a cohort earns, since a user stays in one cohort. If ids restart within
      `logs.attribution_hours` and a file of searches is missing, its outcomes can count for
      earlier searches with the same ids.
    columns:
      - {name: happened_hour, description: '{{ doc("happened_hour") }}'}
      - name: search_hour
        description: That of the outcome's search, or null if none was found.
      - {name: search_id, description: '{{ doc("search_id") }}'}
      - name: user_id
        description: The search's user.
      - name: is_by_user
        description: Whether the outcome names no search.
      - name: is_credited
        description: Whether it happened within `logs.attribution_hours` of the search.
      - {name: conversion, description: '{{ doc("outcome_conversion") }}'}
      - {name: revenue_micros, description: '{{ doc("outcome_revenue_micros") }}'}
      - {name: is_sponsored, description: '{{ doc("outcome_is_sponsored") }}'}
      - {name: app_id, description: '{{ doc("outcome_app_id") }}'}
      - {name: source_name, description: '{{ doc("source_name") }}'}
      - {name: collision, description: '{{ doc("collision") }}'}
      - {name: happened_minute, description: '{{ doc("happened_minute") }}'}
      - {name: delay_minutes, description: '{{ doc("delay_minutes") }}'}
      - {name: unmatched_id, description: '{{ doc("unmatched_id") }}'}

  - name: int_outcome_links
    description: >
      One row for each hour of outcomes and each hour of their searches.
    columns:
      - name: own_hour
        description: The outcomes' hour.
      - name: other_hour
        description: The searches' hour.
      - name: digest
        description: Of those outcomes. The searches' totals are built again only if it changes.

  - name: fct_hourly_outcomes
    description: >
      One row for each hour in which outcomes happened, with what became of them. It is stored.
    columns:
      - {name: happened_hour, description: '{{ doc("happened_hour") }}'}
      - name: credited
        description: Outcomes that were added to their search.
      - name: late
        description: Outcomes that happened over `logs.attribution_hours` after their search.
      - name: unmatched
        description: Outcomes for which no search was found, so far.
      - {name: with_conversions, description: "Outcomes with conversions, whatever became of them."}
      - {name: credited_with_conversions, description: Those of them that were credited.}
      - {name: with_revenue, description: "Outcomes with revenue, whatever became of them."}
      - {name: credited_with_revenue, description: Those of them that were credited.}
      - name: by_user
        description: Outcomes that name no search, whatever became of them.
      - name: unmatched_by_user
        description: Those of them that are unmatched, which is no fault.
