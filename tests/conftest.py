from tailq import options

# No verdict may hang on the machine's speed, and a sanitizer slows it tenfold.
options.DEFAULT_MAX_SECONDS = 900
