"""The report's sections.

A section orders its runs from the lab, and returns the function that reports on them afterwards,
or None if the workload filter leaves it nothing to run.
"""

from collections.abc import Callable

from ..lab import Lab
from ..report import Report

Writer = Callable[[Report], None]
Section = Callable[[Lab], Writer | None]
