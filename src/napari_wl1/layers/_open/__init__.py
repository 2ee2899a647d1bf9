"""Files and sample data, as layers."""
