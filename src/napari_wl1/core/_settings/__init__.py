"""The options of a reconstruction, checked and stored."""
