"""Whether the policy beats its baselines, and whether the cohorts can be compared at all."""
