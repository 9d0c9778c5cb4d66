"""The unit symbols of the studies that are not in SI."""

FEET_AND_POUNDS = {"m": "ft", "N": "lb", "kg": "slug"}
