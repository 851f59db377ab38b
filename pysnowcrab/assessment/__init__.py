"""The assessment file, and running it from the tables to the advice."""
