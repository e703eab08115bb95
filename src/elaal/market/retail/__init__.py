"""A seeded online shop with ads paid by the click, whose true means are known.

Its structure and all of its figures are assumed. None was measured, and nothing drifts. By default:

- 3,000 queries recur. A long tail of queries that hardly ever come again holds 55% of the searches,
  and 8% are views of a category's page, with an empty query.
- Eight categories, three platforms and four countries differ in their rates, and in how ads affect
  them. Each recurring query varies around its category.
- Clicks grow as the 0.6th power of the number of ads, and each further ad loses 2.5% to 6% of a
  category's orders.
- With `Budgets`, each category has 30 campaigns, whose daily budgets all cohorts share. An unpaid
  ad replaces a campaign that has spent its budget. The logs' `capped_revenue` marks the campaigns
  that were held back in the last 24 hours.
- Orders have log-normal values, and follow their search after a median of 15 minutes. They are
  logged with a user and no search, and about a fifth come from people who never search.
- Each user searches about once a week, so nearly every order is credited to the search that led to
  it.
- The reward is ad revenue plus a commission of 12%, unless the home has a reward or a
  `revenue_weight` of its own.
"""
