from collections.abc import Callable

Progress = Callable[[str, float], None]
"""Is told what is being worked on, and the fraction of it that is done."""


def no_progress(task: str, fraction: float) -> None:
    pass
