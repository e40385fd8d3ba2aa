import pickle

import numba

from poliastro_gem10.support.parcels import Parcel


def test_a_worker_that_knows_a_numba_function_gets_its_new_globals():
    scope = {"__name__": "__main__"}
    exec("def size(): return SIZE", scope)
    function, arrivals = numba.njit(scope["size"]), []
    for scope["SIZE"] in 1.0, 1.0, 2.0:
        arrivals.append(pickle.loads(pickle.dumps(Parcel(function))).open())
        assert arrivals[-1]() == scope["SIZE"]
    assert arrivals[0] is arrivals[1]  # so it is compiled once, not for each chunk
