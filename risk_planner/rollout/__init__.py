"""The generative model: draw worlds at the root, and step them. It knows no tree."""
