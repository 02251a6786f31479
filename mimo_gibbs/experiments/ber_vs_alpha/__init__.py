"""Error rates against the temperature."""
