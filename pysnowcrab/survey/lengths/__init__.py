"""From lengths to ages: age-length keys, the length mixture, and raising to the catch."""
