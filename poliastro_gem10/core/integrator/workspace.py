"""The places in the flat array that holds a flight, and the outcomes of flying on.

Compiled code allocates nothing, so all that a flight knows is in this array, `work`. Python can
stop the flight, give it new windows of the tables, and let it go on.
"""

# At order 14, rounding noise already shortens the steps at tight tolerances, for no gain at loose.
ORDER = 12
TABLE = 3 * (ORDER + 1)  # the size of a table with three numbers for each term of a polynomial

# The state holds at TIME. The last step was LAST_STEP long, and its polynomial has TERMS terms.
# The next is STEP long, ends at TRIAL_TIME, and is predicted from POINTS points.
TIME, TRIAL_TIME, END_TIME, STEP, LAST_STEP, TERMS, POINTS, GM = range(8)
# The limits and the memory of `step_control`, which explains them.
RTOL, LONGEST, ROUND_WEIGHT, WIDEST_SWEEP, REMOTE = range(8, 13)
FAILURES, SHORT_STEPS, SLOW_STEPS, STIFF, HELD_DOWN, ROOM_SEEN, ROOM, GROWTH = range(13, 21)
WARY_UNTIL, STATE = 21, 22
AGES = STATE + 6  # of the polynomial's points
DIFFERENCES = AGES + ORDER + 1  # x, y and z of each
CARRIED = DIFFERENCES + TABLE  # all before this place is what one step leaves to the next

WEIGHTS = CARRIED  # of the step in hand
SPARE_WEIGHTS = WEIGHTS + TABLE  # of an interpolation
PREDICTED = SPARE_WEIGHTS + TABLE  # the polynomial's acceleration at TRIAL_TIME
NEWTON_FACTOR = PREDICTED + 3  # what turns a miss of that acceleration into a new difference
STEPPER_SIZE = NEWTON_FACTOR + 1

# All is known up to the time CHECKED, and DONE of the wanted times have their state. The windows
# of the tables cover EARLIEST to LATEST. SEARCH_EVERYWHERE says whether events are sought
# everywhere, or else only within the distance NEAR from the centre and beyond the distance FAR.
CHECKED, DONE, EARLIEST, LATEST, SEARCH_EVERYWHERE, NEAR, FAR = range(
    STEPPER_SIZE, STEPPER_SIZE + 7
)
MEMBER = FAR + 1  # which of several flights this is
USERS_DIFFERENCES = MEMBER + 1  # of a user's forces alone
SIZE = USERS_DIFFERENCES + TABLE

# The outcomes of a step, and of a flight. After those from PAUSED on, the flight may be resumed.
ACCEPTED, REJECTED, STALLED, NOT_FINITE, ARRIVED, STOPPED, BAD_EVENT, DISCONTINUITY = range(8)
PAUSED, NEEDS_WINDOWS, NEEDS_EVENTS = range(8, 11)
