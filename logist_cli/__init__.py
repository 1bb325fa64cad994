"""Logistic and Cox regression from the shell. The command line is the public interface; these modules are not."""

__version__ = "1.0.0"
