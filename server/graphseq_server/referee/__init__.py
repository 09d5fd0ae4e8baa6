"""The referee of a census: the engine on the server's own machine, in a process of its own."""
