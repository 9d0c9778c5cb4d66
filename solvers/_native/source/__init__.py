"""The numba source of the native library. It is imported only when the disk cache is empty."""
