"""When a run ends. Nothing here knows what problem is being solved."""
