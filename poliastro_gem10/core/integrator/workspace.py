"""The layout of the flat array that holds an integration, and the outcomes of the loop.

Compiled code allocates nothing, so the whole state of an integration is in this array, `work`.
Python can pause the loop, give it new windows of the forces' tables, and resume it.
"""

# At order 14, rounding noise already shortens the steps at tight tolerances, for no gain at loose.
ORDER = 12
TABLE = 3 * (ORDER + 1)  # the size of a table with three numbers for each term of a polynomial
LAG = ORDER // 2 - 1  # so many later steps are taken before a step is read: see `dense_output`

# The state holds at TIME, after so many STEPS. The last was LAST_STEP long, and its polynomial has
# TERMS terms. The next is STEP long, ends at TRIAL_TIME, and is predicted from POINTS points.
TIME, TRIAL_TIME, END_TIME, STEPS, STEP, LAST_STEP, TERMS, POINTS, GM = range(9)
# The settings of `step_control`: the tolerance, the longest step in s, the weight of the error on a
# round orbit, the widest angle of a step in rad, the attractor's radius, and 1/r² at the distance
# where an orbit is remote.
RTOL, LONGEST, ROUND_WEIGHT, WIDEST_SWEEP, RADIUS, REMOTE = range(9, 15)
# Counts of consecutive trials: rejected, very short, short, and below the full order.
REJECTIONS, SHORT_STEPS, SLOW_STEPS, LOW_ORDER_STEPS = range(15, 19)
# The last step's error, and how many times wider it might have swept. Then the factor by which the
# step could grow, which is filtered from those two, and its rate of growth.
LAST_ERROR, LAST_SWEEP_RATIO, STEP_RATIO, GROWTH = range(19, 23)
STIFF = 23  # whether the corrector is implicit
WAVE_LINES = 24  # the three numbers of `short_waves.limiting_lines`
STEP_ENDS = WAVE_LINES + 3  # the times at which the last step and the LAG before it ended
STATE = STEP_ENDS + LAG + 1
AGES = STATE + 6  # how long before TIME each point of the polynomial is
DIFFERENCES = AGES + ORDER + 1  # x, y and z of each divided difference
CARRIED = DIFFERENCES + TABLE  # all before this place is what one step leaves to the next

WEIGHTS = CARRIED  # the integration weights of the current trial
SPARE_WEIGHTS = WEIGHTS + TABLE  # the weights of an interpolation
PREDICTED = SPARE_WEIGHTS + TABLE  # the polynomial's acceleration at TRIAL_TIME
NEWTON_FACTOR = PREDICTED + 3  # turns a residual of the acceleration into a new difference
STEPPER_SIZE = NEWTON_FACTOR + 1

# Events have been sought up to the time CHECKED, and the first DONE output times have their states.
# The windows of the tables cover the times from EARLIEST to LATEST.
CHECKED, DONE, EARLIEST, LATEST = range(STEPPER_SIZE, STEPPER_SIZE + 4)
# Unless SEARCH_EVERYWHERE, events are sought only within the distance NEAR from the centre and
# beyond the distance FAR. The last step that may have been there ended at ±NEAR_UNTIL.
SEARCH_EVERYWHERE, NEAR, FAR, NEAR_UNTIL = range(LATEST + 1, LATEST + 5)
MEMBER = NEAR_UNTIL + 1  # the index of this orbit among those that share a search for events
# The furthest rejected trial ended at ±JUMP_SUSPECTED_UNTIL. The user's forces alone have lately
# caused corrections of up to USERS_PEAK, in km/s, and have divided differences of their own.
JUMP_SUSPECTED_UNTIL, USERS_PEAK, USERS_DIFFERENCES = range(MEMBER + 1, MEMBER + 4)
# What the discontinuous forces have added to the trial and to the last LAG steps, in a ring of so
# many places, which is a power of two.
ADDITIONS, ADDITION_SIZE, RING = USERS_DIFFERENCES + TABLE, 1 + 6 + TABLE, 1 << LAG.bit_length()
# With such forces, the positions of the trial and of the polynomial's points have a ring too.
POSITIONS, POSITION_RING = ADDITIONS + RING * ADDITION_SIZE, 1 << (ORDER + 1).bit_length()
SIZE = POSITIONS + 3 * POSITION_RING

# The outcomes of a step and of the loop. After those from PAUSED on, the loop may be resumed.
ACCEPTED, REJECTED, STALLED, NOT_FINITE, ARRIVED, STOPPED, BAD_EVENT, DISCONTINUITY = range(8)
PAUSED, NEEDS_WINDOWS, NEEDS_EVENTS, NEEDS_IMPLICIT = range(8, 12)
