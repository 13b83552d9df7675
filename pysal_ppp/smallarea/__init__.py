"""Price levels for every region, measured or not."""

__all__: list[str] = []
