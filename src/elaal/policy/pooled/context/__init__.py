"""Context: the level of the model between the market and the query.

A search's *context* is its value of each dimension. In context `c`, a metric's mean at arm `a` is
multiplied by

    market_curve[a] · Π over dimensions d of exp(level[d,c[d]] + size[d,c[d]] + curve[a,d,c[d]])

`level` acts on how often events happen, `size` on their amount, and `curve` on the response to ads.
Each is a normal random effect of its value, averaged over a grid of variances. `effects` fits them
to the static cohorts' searches in `sample`, which include those for rare and empty queries.

Each query's factor, averaged over its usual contexts, is an offset in steps 2 to 7. So its level
and curve are drawn toward those of its contexts. Step 4 then uses only the static cohorts, since
adaptive searches would confound a load with the contexts that get it. `table` chooses the loads of
contexts, or under a goal `tail` offers them to the knapsack. If no dimension has enough evidence,
the table is the one without dimensions.
"""
