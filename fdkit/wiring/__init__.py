"""One split for all drops. `report` runs the rest:

array, candidates, search     read the array, and choose among the wirings allowed
limited, trial, bench         designs under the receivers' limit, on held-out drops
comparison, what_if, verdict  the gain over half duplex, and what it rests on
break_evens                   where that gain runs out
"""
