from collections.abc import Callable

class Watch:
    def __init__(self, poll: Callable[[], object] | None) -> None: ...
