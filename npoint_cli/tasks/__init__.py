"""One file for each thing that a user does: a typed request in, a result out. The commands and the API call these."""
