"""Sources, arithmetic, lags, delays, sampling, sensors and actuators."""
