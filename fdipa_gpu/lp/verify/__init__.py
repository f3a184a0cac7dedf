"""Checks of a point or a ray on the LP's own data, and explanations of what they find."""
