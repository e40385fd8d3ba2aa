"""One file for each format. Not public: see `load_model`."""
