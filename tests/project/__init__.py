"""The manual, the checks and the code's layers."""
