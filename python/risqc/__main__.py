"""The ``risqc`` command, as the wheel installs it."""

import signal
import sys

from . import _native


def main() -> None:
    # Python's own handler would wait for the command to return.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    sys.exit(_native.main(sys.argv[1:], [sys.executable, "-m", "risqc"]))


if __name__ == "__main__":
    main()
