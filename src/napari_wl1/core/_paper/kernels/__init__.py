"""The compiled half of the solver: filters on lines, the passes made of them, and the loop that threads share."""
