import numpy as np
from scipy import sparse

from grids.powerflow.sensitivity import slopes_per_kw
from tests.support.cases import feeder
from tests.support.load_flows import one_step_grid, plain_runpp


def test_the_slopes_of_voltages_equal_differences_of_runpp():
    net = feeder(ratings_kva=[50, 30, 30], loads_kw=[5, 10, 15], length_km=0.4, parents=[0, 1, 1])
    circuit = one_step_grid(net).circuit
    every_voltage = sparse.eye_array(circuit.nodes, format="csr")

    slopes = slopes_per_kw(circuit, circuit.voltage_pu, every_voltage)

    for bus, half_a_kw in enumerate(0.5 * np.eye(len(net.bus))):
        difference_pu = plain_runpp(net, half_a_kw).voltage_pu - plain_runpp(net, -half_a_kw).voltage_pu
        np.testing.assert_allclose(slopes[:, bus], difference_pu, rtol=1e-3, atol=1e-9)
