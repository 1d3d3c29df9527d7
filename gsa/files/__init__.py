"""Reading the files that people hand us, however they were saved."""
