"""The ego's controllers: what one must offer, and the one that drives a steered vehicle."""
