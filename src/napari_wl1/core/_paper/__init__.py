"""The paper's method. Start reading at `weighted_l1.py`."""
