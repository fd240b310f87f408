"""A bank with three tellers in salabim. The exact mean wait is 40/9 minutes."""

import salabim as sim

import stopping  # Added.


class Customer(sim.Component):
    def process(self):
        self.request(tellers)
        self.hold(service.sample())


env = sim.Environment(random_seed=1)
tellers, service = sim.Resource("tellers", capacity=3), sim.Exponential(rate=0.1)
sim.ComponentGenerator(Customer, iat=sim.Exponential(rate=0.2))

result = stopping.run(stopping.adapters.SalabimModel(env, tellers), "wait", rtol=0.05)  # Added.
print(result)  # Added.
