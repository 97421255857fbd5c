"""From raw leads to atrial activity: filters, beats, QRST cancellation, rhythm and quality checks."""
