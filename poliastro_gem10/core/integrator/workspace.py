"""The layout of the flat array that holds an integration, and the outcomes of the loop.

Compiled code allocates nothing, so the whole state of an integration is in this array, `work`.
Python can pause the loop, give it new windows of the forces' tables, and resume it.
"""

# At order 14, rounding noise already shortens the steps at tight tolerances, for no gain at loose.
ORDER = 12
TABLE = 3 * (ORDER + 1)  # the size of a table with three numbers for each term of a polynomial

# The state holds at TIME. The last step was LAST_STEP long, and its polynomial has TERMS terms.
# The next is STEP long, ends at TRIAL_TIME, and is predicted from POINTS points.
TIME, TRIAL_TIME, END_TIME, STEP, LAST_STEP, TERMS, POINTS, GM = range(8)
# The settings of `step_control`: the tolerance, the longest step in s, the weight of the error on a
# round orbit, the widest angle of a step in rad, and 1/r² at the distance where an orbit is remote.
RTOL, LONGEST, ROUND_WEIGHT, WIDEST_SWEEP, REMOTE = range(8, 13)
# Counts of consecutive trials: rejected, very short, short, and below the full order.
REJECTIONS, SHORT_STEPS, SLOW_STEPS, LOW_ORDER_STEPS = range(13, 17)
# The factor by which the step could grow, as last estimated and as filtered, and its growth rate.
LATEST_STEP_RATIO, STEP_RATIO, GROWTH = range(17, 20)
STIFF = 20  # whether the corrector is implicit
JUMP_SUSPECTED_UNTIL = 21  # the end of the furthest rejected trial, as a positive time
STATE = 22
AGES = STATE + 6  # how long before TIME each point of the polynomial is
DIFFERENCES = AGES + ORDER + 1  # x, y and z of each divided difference
CARRIED = DIFFERENCES + TABLE  # all before this place is what one step leaves to the next

WEIGHTS = CARRIED  # the integration weights of the current trial
SPARE_WEIGHTS = WEIGHTS + TABLE  # the weights of an interpolation
PREDICTED = SPARE_WEIGHTS + TABLE  # the polynomial's acceleration at TRIAL_TIME
NEWTON_FACTOR = PREDICTED + 3  # turns a residual of the acceleration into a new difference
STEPPER_SIZE = NEWTON_FACTOR + 1

# Events have been sought up to the time CHECKED, and the first DONE output times have their states.
# The windows of the tables cover EARLIEST to LATEST. SEARCH_EVERYWHERE says whether events are
# sought everywhere, or else only within the distance NEAR from the centre and beyond the distance
# FAR.
CHECKED, DONE, EARLIEST, LATEST, SEARCH_EVERYWHERE, NEAR, FAR = range(
    STEPPER_SIZE, STEPPER_SIZE + 7
)
MEMBER = FAR + 1  # the index of this orbit among those that share a search for events
USERS_DIFFERENCES = MEMBER + 1  # the divided differences of the user's forces alone
SIZE = USERS_DIFFERENCES + TABLE

# The outcomes of a step and of the loop. After those from PAUSED on, the loop may be resumed.
ACCEPTED, REJECTED, STALLED, NOT_FINITE, ARRIVED, STOPPED, BAD_EVENT, DISCONTINUITY = range(8)
PAUSED, NEEDS_WINDOWS, NEEDS_EVENTS = range(8, 11)
