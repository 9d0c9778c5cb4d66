"""The checks and figures of Singh and Vadali (1993)."""
