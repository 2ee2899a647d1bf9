"""From what users pass to plain arrays whose axes have roles."""
