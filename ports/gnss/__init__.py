"""GNSS control: each driver takes `set-position` with latitude, longitude and height."""
