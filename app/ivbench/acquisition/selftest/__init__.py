"""The whole configured bench, tried on a known resistor in place of the cell."""

from ivbench.acquisition.selftest.load import resistor_bench, suggested_ohms
from ivbench.acquisition.selftest.procedure import self_test
from ivbench.acquisition.selftest.result import SelfTest

__all__ = ["SelfTest", "resistor_bench", "self_test", "suggested_ohms"]
