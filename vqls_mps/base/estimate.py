"""A number with an error bar."""


class Estimate(float):
    """A float with an `error`. Where it is returned, it is said what kind of error that is.

    Args:
        value: The number.
        error: Its standard error, or a bound on its error.
    """

    error: float

    def __new__(cls, value: float, error: float = 0.0) -> "Estimate":
        self = super().__new__(cls, value)
        self.error = error
        return self

    @property
    def value(self) -> float:
        """The number alone."""
        return float(self)

    def __repr__(self) -> str:
        return f"{self.value:.6g} ± {self.error:.2g}"
