"""Drawings of campaigns and of single drives. Matplotlib is slow to import."""
