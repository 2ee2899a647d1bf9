"""The wavelet transform and the iteration as one compiled loop: a faster way to take the step of `iteration.py`."""
