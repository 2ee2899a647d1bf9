"""What the engine and the methods agree on. Nothing here knows a particular method."""
