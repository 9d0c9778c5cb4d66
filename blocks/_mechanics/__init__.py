"""Bodies and joints that attach to each other in trees."""
