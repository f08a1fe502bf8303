"""What measures are written in, declared with and run by. It knows no measure."""
