"""What a running program holds: registers, frames, boxed values and tokens."""
