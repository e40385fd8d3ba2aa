"""The sum of spherical harmonics, its turning with the body, and its terms that change in time."""
