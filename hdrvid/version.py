"""The version: at the bottom of the package, so that any layer may state it."""

VERSION = "0.8.1"
