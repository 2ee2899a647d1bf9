"""What the other parts share: a layer's data, axes, place and record, as plain values that any thread may use."""
