"""Graphs to put voters on. `k` is the mean degree everywhere."""

from qvoter.graphs._edges import as_graph as as_graph
from qvoter.graphs._edges import from_edges as from_edges
from qvoter.graphs._edges import read as read
from qvoter.graphs._generators import barabasi_albert as barabasi_albert
from qvoter.graphs._generators import complete as complete
from qvoter.graphs._generators import erdos_renyi as erdos_renyi
from qvoter.graphs._generators import lattice as lattice
from qvoter.graphs._generators import random as random
from qvoter.graphs._generators import regular as regular
from qvoter.graphs._graph import Graph as Graph
from qvoter.graphs._measures import clustering as clustering

from_networkx = as_graph
