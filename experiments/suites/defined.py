"""The former name of `python_testbed`."""

from .python_testbed import PythonTestbed, SuiteTestbed

__all__ = ["PythonTestbed", "SuiteTestbed"]
