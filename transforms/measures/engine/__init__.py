"""The engine that declares and computes measures. It imports no particular measure."""
