"""How much of the wait does an eleventh server save?"""

import stopping
from simulators import Exponential, Queue

ten, eleven = (Queue(Exponential(rate=8), Exponential(mean=1), servers) for servers in (10, 11))
result = stopping.compare(ten, eleven, "wait", rtol=0.05, rng=1)
print(result)
