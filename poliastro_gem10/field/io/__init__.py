"""Files of gravity models: the `formats`, what their readers share, and their `detection`."""
