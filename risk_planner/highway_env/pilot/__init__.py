"""The pilot: a rollout policy that is a small neural network."""
