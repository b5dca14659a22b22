"""What every other package uses: times, readings, events, expressions and the database."""
