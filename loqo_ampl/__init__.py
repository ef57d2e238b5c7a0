"""An interior-point solver for smooth optimization: LP, QP and nonconvex NLP."""

__version__ = "0.1.0"
