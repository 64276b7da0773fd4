"""Many targets at once: the mixed model's discoveries, and a score that ranks every pair."""
