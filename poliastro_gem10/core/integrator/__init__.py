"""The compiled integrator. Read the files in this order.

- `workspace`: the flat array that holds an integration, and the outcomes of a step.
- `stepper`: the Adams method.
- `step_control`, with `short_waves`: whether a step is accepted, and how long the next one is.
- `dense_output`: the states between the steps.
- `loop`: the integration, step by step.

The others each add one thing to that loop, through its `hooks`.

- `event_search`, with `roots`: events.
- `discontinuities`, with `history`: forces that have known edges, such as sunlight.
- `stiffness`: a fall through the dense atmosphere.
- `variational`, with `linearisation`, `quadrature_derivatives` and `saltation`: the transition
  matrix.
- `orbit_lanes`: many orbits at once.
"""
