"""The compiled integrator. Read the files in this order.

- `workspace`: the flat array that holds a flight, and the outcomes of a step.
- `stepper`: the Adams method.
- `step_control`: whether a step is accepted, and how long the next one is.
- `loop`: the flight, step by step.

The others each add one thing to that loop.

- `event_search`, with `roots`: events.
- `discontinuities`, with `history`: forces that have known edges, such as sunlight.
- `stiffness`: a fall through dense air.
- `variational`, with `linearisation`, `kick_derivatives` and `saltation`: the transition matrix.
- `orbit_lanes`: many orbits at once.
"""
