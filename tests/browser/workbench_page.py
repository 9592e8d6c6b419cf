"""The workbench as HTML, without the work that a test does not look at."""

from functools import cache
from unittest import mock

import bare
import qvbook as qb
from qvbook.figures import workbench

#: The search for thresholds runs on a timer, so on such a page it never begins.
NO_TIMERS = "<script>window.setTimeout = () => 0</script>"


@cache
def html(voters=200, search=False):
    blank = mock.patch.object(workbench, "_still", lambda *_: qb.subplots()[0])
    with blank, mock.patch.object(workbench, "N", voters):
        return ("" if search else NO_TIMERS) + bare.output(workbench.workbench)
