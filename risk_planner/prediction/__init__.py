"""How other road users behave in a rollout."""
