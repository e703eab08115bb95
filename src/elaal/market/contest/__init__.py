"""Plays policies against a simulated market in a closed loop.

Each policy chooses the adaptive cohort's loads, sees the counts that follow from them, and chooses
again, through the functions that `elaal run` calls. After a time of learning, its choices are
scored by the market's true means, so the luck of single searches does not enter the score. No rules
apply.

Its *lift* is its gain in reward over the best fixed load. The *oracle* knows every query's best
load in every hour, the rare queries included. A policy's *share of the oracle's gain* is its lift
divided by the oracle's. `entries` defines the hours to adapt.
"""
