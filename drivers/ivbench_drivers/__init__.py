"""VISA drivers for the I-V bench, behind the role protocols of `ivbench_drivers.roles`."""
