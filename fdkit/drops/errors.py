"""How the work on many drops can fail."""

import linecache
import traceback

from fdkit.support.libraries import is_own


class SweepError(ValueError, RuntimeError):
    """A method or a worker failed in a sweep. The message names the method, point and drop."""

    place: tuple[str, int] | None = None

    @classmethod
    def caused_by(cls, error: Exception, message: str) -> "SweepError":
        """One that knows the line of the user's own code that is nearest to the error."""
        failure = cls(message)
        for frame, line in traceback.walk_tb(error.__traceback__):
            if is_own(frame.f_globals.get("__name__", "")):
                failure.place = frame.f_code.co_filename, line
        return failure

    def with_the_line(self) -> "SweepError":
        """A copy that quotes that line. Only the caller has a notebook's source."""
        if not self.place:
            return SweepError(*self.args)
        line = linecache.getline(*self.place).strip()
        return SweepError(
            f"{self}\nIt arose in {self.place[0]}, line {self.place[1]}. {line}".strip()
        )


class NotSharedError(Exception):
    """Workers cannot do some work as the caller would. The message says why, and what helps."""


class HasStateError(NotSharedError):
    """The work has changed something that later tasks may read."""
