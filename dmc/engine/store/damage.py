"""The error for a store whose files are not what was written."""

from dmc.errors import DmcError


class Damage(DmcError):
    """A file of the store is missing or is not what was written."""

    def __init__(self, location: object, key: str, fault: str) -> None:
        super().__init__(location, key, fault)
        self.finding = f"{key} {fault}"

    def __str__(self) -> str:
        return f"The store {self.args[0]} is damaged: {self.finding}. Run its study to repair it."
