"""The policies, which turn counts into ad loads and do no I/O.

`base.Policy` says what a policy does, `inputs.Inputs` what it may learn from, and
`settings.policy.POLICIES` lists them by name.
"""
