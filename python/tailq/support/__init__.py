"""What every layer needs: checks of arguments, warnings, and the way into the core."""
