"""Proves a makespan on unlike machines, with a knapsack for each machine. docs/proofs.md gives the argument.

After Åblad, Strömberg and Spensieri, "Exact makespan minimization of unrelated parallel machines" (2021).

| file | job |
| --- | --- |
| `knapsack.py` | the most that one machine can earn |
| `prices.py` | the slack of some prices, the search for lower slack, and what each pair would lose |
| `nodes.py` | a node, and a visit to it |
| `prover.py` | the choice of targets, and the search of each one's tree |
"""
