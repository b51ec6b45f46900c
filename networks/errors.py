"""The one error that this package raises for a network that cannot be used."""


class NetworkError(ValueError):
    """Each fault is a sentence that names the element and the fix."""

    def __init__(self, *faults: str) -> None:
        super().__init__(*faults)
        self.faults = faults

    def __str__(self) -> str:
        return "\n".join(self.faults)
