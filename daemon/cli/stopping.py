"""For commands that have servers to stop."""

import signal

_STOP_SIGNALS = (signal.SIGTERM, signal.SIGINT)


def interrupt_once() -> None:
    """Make SIGTERM act as Ctrl-C does. Only once: an impatient second one must not break off the stopping."""

    def interrupt(*_: object) -> None:
        for number in _STOP_SIGNALS:
            signal.signal(number, signal.SIG_IGN)
        raise KeyboardInterrupt

    for number in _STOP_SIGNALS:
        signal.signal(number, interrupt)
