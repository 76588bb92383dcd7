"""The cost channels."""
