"""Figures. They use no display and none of pyplot's global state."""
