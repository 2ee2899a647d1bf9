"""From layers to a restored layer: the request, its preview, its result and what is said about them."""
