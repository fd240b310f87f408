"""A bank with three tellers in Ciw. The exact mean wait is 40/9 minutes."""

import ciw

import stopping  # Added.

ciw.seed(1)
network = ciw.create_network(
    arrival_distributions=[ciw.dists.Exponential(rate=0.2)],
    service_distributions=[ciw.dists.Exponential(rate=0.1)],
    number_of_servers=[3],
)
simulation = ciw.Simulation(network)

result = stopping.run(stopping.adapters.CiwModel(simulation), "wait", rtol=0.05)  # Added.
print(result)  # Added.
